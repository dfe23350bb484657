// One of the two runs of a program: its data source, and how it names and builds rows.
import type { DataSource, EntityManager } from "typeorm"
import type { Database } from "../../ormconfig"
import { keyFrom, newKey, type Entities } from "./entities"
import type { Shape } from "./program"
import { readNodes, type Row } from "./rows"

/** The root that hooks write under. No call moves, hides or removes it. */
export const anchorLabel = "n0"

export class Side {
  source!: DataSource
  entities!: Entities
  anchor!: Row
  deletions = 0
  /** The label of each key that was last seen stored. */
  readonly labels = new Map<string, string>()
  private count = 0

  constructor(
    readonly shape: Shape,
    readonly database: Database,
    readonly isTree: boolean,
  ) {}

  /** TypeORM loads such keys wrongly, so its own `save` cannot find their rows. */
  get roundsKeys() {
    return this.shape.key === "bigint" && this.database === "sqlite"
  }

  async read(manager: EntityManager): Promise<Row[]> {
    const rows = await readNodes(manager, this.database)
    for (const { id, label } of rows) this.labels.set(id, label)
    return rows
  }

  newLabel() {
    return `n${this.count++}`
  }

  keyOf(row: Row): any {
    return keyFrom(this.shape, row.id)
  }

  /** An instance, since listeners are its methods. */
  entity(values: object): any {
    return Object.assign(new this.entities.Node(), values)
  }

  newNode(label: string, values: object): any {
    return this.entity({ ...newKey(this.shape, label), label, name: label, ...values })
  }

  under(key: unknown, byColumn = false): object {
    const { parent } = this.shape
    if (parent === "column" || (parent === "both" && byColumn)) return { parentId: key }
    return { parent: key === null ? null : { id: key } }
  }

  inScope(menu: string | undefined): object {
    if (this.shape.scope === "none") return {}
    return { menu: this.shape.scope === "owner" ? { id: Number(menu) } : menu }
  }

  get scopes(): string[] {
    const { scope } = this.shape
    if (scope === "owner") return ["1", "2"]
    return scope === "caseless" ? ["main", "side", "MAIN"] : ["main", "side"]
  }
}
