import type { DataSource } from "typeorm"
import { connect, type Tree } from "./connect"
import type { Assignment } from "./messages"
import type { Isolation } from "./scenario"

const socketErrors = ["PROTOCOL_CONNECTION_LOST", "ECONNRESET", "ECONNREFUSED", "EPIPE"]

/** A process's connection, which moves to the next endpoint when its server is stopped. */
export class Link {
  tree!: Tree
  failovers = 0

  constructor(
    private readonly assignment: Assignment,
    private readonly isolation?: Isolation,
  ) {}

  get source(): DataSource {
    return this.tree.manager.connection
  }

  async open(): Promise<this> {
    const { endpoints, index } = this.assignment
    const endpoint = endpoints[(index + this.failovers) % endpoints.length]
    this.tree = await connect(endpoint, this.assignment, this.isolation)
    return this
  }

  /** Whether the error is the outage that the scenario brings about. Each process meets it once. */
  isOutage(error: unknown): boolean {
    const { code, fatal, driverError } = Object(error)
    const isLost = socketErrors.includes(code) || fatal || driverError?.fatal
    return this.assignment.expectsOutage && this.failovers === 0 && Boolean(isLost)
  }

  async failOver(): Promise<void> {
    // The old pool may have nothing left to close.
    await this.close().catch(() => {})
    this.failovers++
    await this.open()
  }

  close(): Promise<void> {
    return this.source.destroy()
  }
}
