import { Mutex } from "./mutex"

interface Client {
  query(...args: unknown[]): unknown
}

const controlsTransaction = /^\s*(START|BEGIN|COMMIT|ROLLBACK|SAVEPOINT|RELEASE|SET TRANSACTION)\b/i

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
  wrap(client: Client, isForHook: boolean): Client {
    const query = (...args: unknown[]): unknown => {
      const [text] = args
      const send = (): unknown => client.query(...args)
      // Streams and callbacks give no promise to wait for.
      if (typeof text !== "string" || typeof args.at(-1) === "function") return send()
      const isGuarded = isForHook && !controlsTransaction.test(text)
      return this.queue.run(isGuarded ? () => this.inSavepoint(client, send) : send)
    }
    return new Proxy(client, {
      get: (target, name) => (name === "query" ? query : Reflect.get(target, name)),
    })
  }

  private async inSavepoint(client: Client, send: () => unknown): Promise<unknown> {
    const release = "RELEASE SAVEPOINT nested_set_hook"
    await client.query("SAVEPOINT nested_set_hook")
    let result
    try {
      result = await send()
    } catch (error) {
      const [undo] = await Promise.allSettled([
        client.query(`ROLLBACK TO SAVEPOINT nested_set_hook; ${release}`),
      ])
      if (undo.status === "fulfilled") this.mended.add(Object(error))
      throw error
    }
    await client.query(release)
    return result
  }
}
