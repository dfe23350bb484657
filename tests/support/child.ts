import { fork, type ChildProcess } from "node:child_process"
import { once } from "node:events"

/** A process on the built package and the TypeORM under test, which does jobs by name. */
export class Child {
  private readonly process: ChildProcess

  constructor(file: string) {
    this.process = fork(file, [(globalThis as any).TYPEORM_PACKAGE], {
      execArgv: ["--no-deprecation"],
    })
  }

  async ask(job: string, input = {}): Promise<any> {
    this.process.send({ job, ...input })
    const [{ error, result }] = await once(this.process, "message")
    if (error) throw new Error(error)
    return result
  }

  async kill() {
    if (this.process.kill("SIGKILL")) await once(this.process, "exit")
  }
}
