import { setTimeout as sleep } from "node:timers/promises"
import { NestedSetError } from "../shared/errors"
import { isRetryable } from "../sql/dialects"
import { ways } from "../sql/session"
import { connectionOf, hasSharedRunner } from "./connection"
import { damageBehind } from "../sql/damage"
import { Repairs } from "./repairs"
import { arrivalOf, takeTurn, type Arrival, type Caller } from "./take-turn"
import type { Turn } from "./turn"
import { Write } from "./write"

type Work<T> = (write: Write) => Promise<T>

const longestDelay = 200
/** The milliseconds that a replica gets to receive a repair. */
const replicaLag = 250

/** Runs `work` atomically, and again after a conflict if the transaction is its own. */
export async function runWrite<T>(caller: Caller, work: Work<T>, timeout?: number): Promise<T> {
  const arrival = arrivalOf(caller)
  if (arrival) {
    const run = arrival.host || arrival.namesRunner ? joinOrRun : runAndRelease
    return await takeTurn(arrival, (turn) => run(arrival, turn, work), { timeout })
  }

  const connection = connectionOf(caller.connection.createQueryRunner("master"))
  connection.isPrivate = true
  try {
    return await takeTurn({ connection }, (turn) => attempt(turn, work))
  } finally {
    await connection.runner.release()
  }
}

/** TypeORM releases even a shared runner after each call, and that is when sql.js saves. */
function runAndRelease<T>(arrival: Arrival, turn: Turn, work: Work<T>): Promise<T> {
  return joinOrRun(arrival, turn, work).finally(() => turn.connection.runner.release())
}

async function joinOrRun<T>({ isLate }: Arrival, turn: Turn, work: Work<T>): Promise<T> {
  await checkCanGoOn(turn)
  const { write: batch, host } = turn
  const isShared = host?.kind === "batch" || host?.kind === "delegate"
  if (!isShared || isLate || batch?.state !== "open") return attempt(turn, work)
  return batch.step(async () => {
    const result = await work(batch)
    if (!batch.canWait) await batch.flush()
    return result
  })
}

/** PostgreSQL refuses statements in a spoiled transaction by itself. */
function checkCanGoOn({ connection: { transaction, dialect } }: Turn): Promise<void> | void {
  return dialect.abortsOnError ? transaction.checkNotLost() : transaction.checkAlive()
}

async function attempt<T>(turn: Turn, work: Work<T>): Promise<T> {
  const { connection, write: outer } = turn
  const duplicates: unknown[] = []
  let repairs: Repairs | undefined
  for (let retries = 0; ;) {
    const write: Write = (turn.write = new Write(connection, outer, ways[duplicates.length - 1]))
    try {
      if (repairs) await repairs.prepare(write)
      const result = await work(write)
      await write.finish()
      return result
    } catch (error) {
      await write.abort(error)
      if (!write.isUndone) throw error
      turn.write = outer
      repairs ??= new Repairs((repair) => attempt(turn, repair))
      if (await repairs.mendAfter(write, error)) continue
      if (write.couldMakeWay && isDuplicate(turn, error)) {
        if (duplicates.push(error) <= ways.length) continue
        throw duplicates[0]
      }
      if (write.joinsTransaction || !isRetryable(error)) throw error
      if (retries >= write.retries) throw retries === 0 ? error : outOfRetries(retries, error)
      await sleep(Math.random() * Math.min(longestDelay, 2 ** ++retries))
    } finally {
      write.end()
    }
  }
}

function isDuplicate({ connection }: Turn, error: unknown): boolean {
  return connection.dialect.classify(Object(error)) === "duplicate"
}

function outOfRetries(retries: number, cause: unknown): Error {
  const message = `The write still met other writers after ${retries} retries. Nothing was changed.`
  return new NestedSetError("WRITE_CONFLICT", message, { cause })
}

/**
 * Runs a read, and again after a repair that it turns out to need. While another program goes on
 * inserting, the last attempt is past repairs: what has no numbers by then came after the call.
 */
export async function runRead<T>(
  caller: Caller,
  work: (isPastRepairs: boolean) => Promise<T>,
): Promise<T> {
  let repairs: Repairs | undefined
  let isPastRepairs = false
  for (;;) {
    try {
      return await readInTurn(caller, () => work(isPastRepairs))
    } catch (error) {
      repairs ??= new Repairs((repair) => runWrite(caller, repair))
      const usesReplica = caller.connection.driver.isReplicated && !caller.queryRunner
      if (!(await repairs.mend(error))) {
        // A replica or a snapshot may still show what another call has repaired.
        const isCurrent = !usesReplica && !caller.queryRunner?.isTransactionActive
        const isNew = isCurrent ? repairs.haveRun : repairs.areOutpaced
        if (isPastRepairs || !isNew || !damageBehind(error)) throw error
        isPastRepairs = true
      } else if (usesReplica) await sleep(replicaLag)
    }
  }
}

/** A read from inside a hook or a batch first numbers what that write has stored so far. */
function readInTurn<T>(caller: Caller, work: () => Promise<T>): Promise<T> {
  const arrival = arrivalOf(caller)
  if (!arrival) return work()
  return takeTurn(arrival, async (turn) => {
    if (turn.write?.hasPendingWork) await turn.write.flush()
    return await turn.pause("reading", work)
  })
}

/** Runs a statement that touches no tree. It must not land inside the savepoint of one that does. */
export function runBystander<T>(caller: Caller, send: () => Promise<T>): Promise<T> {
  const connection = caller.queryRunner
    ? connectionOf(caller.queryRunner)
    : arrivalOf(caller)?.connection
  if (!connection) return send()
  if (connection.isUndisturbed) return connection.queue.run(send)
  return runWrite(caller, async (write) => {
    const result = await send()
    write.noteStatement()
    return result
  })
}

/**
 * Whether a call that touches no tree can run as if the package were not there, with only its
 * statements taking turns. It cannot if it would start a transaction that others might land in.
 */
export function runsApart(caller: Caller): boolean {
  const { queryRunner, connection: source } = caller
  if (hasSharedRunner(source.driver)) return false
  if (!queryRunner) return true
  if (!queryRunner.isTransactionActive) return false
  return connectionOf(queryRunner).queue.isFree || !arrivalOf(caller)!.host
}
