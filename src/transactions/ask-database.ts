// What a data source's options do not tell. It is asked on the driver's own connections, so that
// no logger or subscriber takes part.
import type { DataSource } from "typeorm"
import { untilIdle } from "../shared/clock"
import { NestedSetError } from "../shared/errors"
import type { Dialect, Server } from "../sql/dialect"
import { isSharedSession } from "./connection"

/**
 * Refuses a database that only imitates the dialect. Resolves to the name of the session if two
 * connections are in the same one, and otherwise to undefined. A pool that lends one session twice
 * is as quick with the second as with the first, so nothing here waits for the second.
 */
export async function findSharedSession(
  source: DataSource,
  dialect: Dialect,
): Promise<string | undefined> {
  const server = dialect.server!
  const sessionOf = async (client: object): Promise<{ name: string; isAlone: boolean }> => {
    const [row] = await server.ask(client, server.session).catch(() => [undefined])
    return { name: Object.values(row ?? {}).join(), isAlone: row?.alone === true }
  }
  const [first, second] = [1, 2].map(() => source.driver.createQueryRunner("master"))
  const connecting: Promise<object> = first.connect()
  let secondsUse: Promise<unknown> = second.connect().catch(() => undefined)
  const ifDone = <T>(use: Promise<T>) => Promise.race([use, untilIdle()])
  try {
    const client = await connecting
    await checkIsGenuine(client, server)
    const { name, isAlone } = await sessionOf(client)
    const other = (await ifDone(secondsUse)) as object | undefined
    if (isAlone || (other && (other === client || isSharedSession(name)))) return name
    if (!other || !name) return undefined
    // Outside a transaction, a pooler such as PgBouncer may lend one session to both in turn.
    const begins = (await dialect.transactionState(client)) === "none"
    if (begins) await server.ask(client, "START TRANSACTION")
    try {
      const asking = sessionOf(other)
      secondsUse = asking
      const own = await sessionOf(client)
      return (await ifDone(asking))?.name === own.name ? own.name : undefined
    } finally {
      if (begins) await server.ask(client, "ROLLBACK")
    }
  } finally {
    void secondsUse.then(() => second.release()).catch(() => undefined)
    await first.release()
  }
}

async function checkIsGenuine(client: object, { ask, trial }: Server): Promise<void> {
  if (!trial) return
  try {
    await ask(client, trial)
  } catch (cause) {
    // A lost connection is another matter.
    await ask(client, "SELECT 1")
    const message =
      "@NestedSet() needs recursive queries and savepoints, which an imitation of PostgreSQL such " +
      'as pg-mem lacks. To test without a server, use PGlite (typeorm-pglite) or type: "sqljs".'
    throw new NestedSetError("UNSUPPORTED_DATABASE", message, { cause })
  }
}
