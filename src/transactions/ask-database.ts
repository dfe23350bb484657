// What a data source's options do not tell. It is asked on the driver's own connections, so that
// no logger or subscriber takes part.
import { setTimeout as sleep } from "node:timers/promises"
import type { DataSource, QueryRunner } from "typeorm"
import { NestedSetError } from "../shared/errors"
import type { Server } from "../sql/dialects/servers"
import { isSharedSession } from "./connection"

/** The milliseconds after which a second connection is taken to be waiting for the first. */
const patience = { poolOfOne: 50, other: 5000 }

/**
 * Refuses a database that only imitates the dialect. Resolves to the name of the session if two
 * connections are in the same one, and otherwise to undefined.
 */
export async function findSharedSession(
  source: DataSource,
  server: Server,
): Promise<string | undefined> {
  const [first, second] = [1, 2].map(() => source.driver.createQueryRunner("master"))
  try {
    const client: object = await first.connect()
    await checkIsGenuine(client, server)
    return await compareSessions(client, second, server, patienceWith(source))
  } finally {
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

/** A stand-in for the usual pool may ignore its size, so it is asked all the same. */
function patienceWith({ options }: DataSource): number {
  const size = options.extra?.max ?? options.extra?.connectionLimit ?? options.poolSize
  return Number(size) === 1 ? patience.poolOfOne : patience.other
}

async function compareSessions(
  client: object,
  second: QueryRunner,
  { ask, session }: Server,
  connectPatience: number,
): Promise<string | undefined> {
  const sessionOf = (each: object): Promise<string | undefined> =>
    ask(each, session).then(([row]) => Object.values(row).join(), giveUp)
  const connecting: Promise<object | undefined> = second.connect().catch(giveUp)
  let lastUse: Promise<unknown> = connecting
  try {
    const other = await within(connectPatience, connecting)
    if (!other) return undefined
    // Another data source may be in a transaction on it, which the trial below would end.
    const current = await sessionOf(client)
    if (other === client || isSharedSession(current)) return current ?? "unnamed"
    // Outside a transaction, a pooler such as PgBouncer may lend one session to both in turn.
    await ask(client, "START TRANSACTION")
    try {
      const own = await sessionOf(client)
      const asking = (lastUse = sessionOf(other))
      return (await within(patience.other, asking)) === own ? own : undefined
    } finally {
      await ask(client, "ROLLBACK")
    }
  } finally {
    void lastUse.then(() => second.release()).catch(giveUp)
  }
}

function giveUp(): undefined {
  return undefined
}

async function within<T>(milliseconds: number, answer: Promise<T>): Promise<T | undefined> {
  const timer = new AbortController()
  try {
    return await Promise.race([answer, sleep(milliseconds, undefined, { signal: timer.signal })])
  } finally {
    timer.abort()
  }
}
