import { Mutex } from "../shared/mutex"

interface Client {
  query(...args: unknown[]): unknown
}

/** What the server calls the statements after which the savepoint is no longer the last one. */
const movesSavepoints = ["SAVEPOINT", "RELEASE", "ROLLBACK", "COMMIT"]

/**
 * On PostgreSQL a failed statement spoils its transaction. A hook that was written for a call
 * without one may catch such an error, so there each of its statements gets a savepoint.
 */
export class StatementGuard {
  // Below the runner, where no hook can come between a statement and its savepoint.
  private readonly queue = new Mutex()
  private readonly mended = new WeakSet<object>()

  hasMended(driverError: object): boolean {
    return this.mended.has(driverError)
  }

  /** All statements queue, so that none lands inside the savepoint of another. */
  wrap(client: object, needsSavepoint: () => boolean): object {
    const query = (...args: unknown[]): unknown => {
      const send = (): unknown => (client as Client).query(...args)
      // Streams and callbacks give no promise to wait for.
      if (typeof args[0] !== "string" || typeof args.at(-1) === "function") return send()
      return this.queue.run(
        needsSavepoint() ? () => this.inSavepoint(client as Client, send) : send,
      )
    }
    return new Proxy(client, {
      get: (target, name) => (name === "query" ? query : Reflect.get(target, name)),
    })
  }

  private async inSavepoint(client: Client, send: () => unknown): Promise<unknown> {
    const command = async (verb: string): Promise<unknown> =>
      client.query(`${verb} nested_set_hook`)
    await command("SAVEPOINT")
    let result
    try {
      result = await send()
    } catch (error) {
      await command("ROLLBACK TO SAVEPOINT")
        .then(() => command("RELEASE SAVEPOINT"))
        .then(
          () => this.mended.add(Object(error)),
          () => undefined,
        )
      throw error
    }
    if (![result].flat().some((each) => movesSavepoints.includes(Object(each).command)))
      await command("RELEASE SAVEPOINT")
    return result
  }
}
