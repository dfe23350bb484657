import type { EntityManager, EntityTarget, ObjectLiteral } from "typeorm"
import { declarationOf } from "../mapping/declarations"
import { NestedSetRepository } from "../repository/nested-set-repository"
import { memoize } from "../shared/memoize"
import { treeAt } from "../sql/tree"
import { arrivalOf } from "../transactions/arrival"
import { attemptIn } from "../transactions/attempt"
import { runBystander, runRead, runsApart } from "../transactions/run"
import { takeTurn } from "../transactions/take-turn"
import type { Turn } from "../transactions/turn"
import { clearRows } from "../writes/remove/remove-calls"
import { writeTree } from "../writes/run-write"
import type { Wrapper } from "./internals"

type Target = EntityTarget<ObjectLiteral>
type Work = (manager: EntityManager) => unknown

const repositoriesOf = memoize<EntityManager, Map<Target, NestedSetRepository<ObjectLiteral>>>(
  () => new Map(),
)

/** Goes by the decorator too, since repositories are often fetched before `initialize()`. */
export const repositoryFor: Wrapper<EntityManager> = (manager, args, original) => {
  const target = args[0] as Target
  if (!declarationOf(target) && !treeAt(manager, target)) return original(manager, args)
  const known = repositoriesOf(manager)
  if (!known.has(target))
    known.set(target, new NestedSetRepository(target, manager, manager.queryRunner))
  return known.get(target)
}

/** On a shared connection, which SQLite's always is, and beside a write, a transaction takes a turn. */
export const transaction: Wrapper<EntityManager> = (manager, args, original) => {
  const work = typeof args[0] === "function" ? args[0] : args[1]
  if (typeof work !== "function" || manager.queryRunner?.isReleased || runsApart(manager, true))
    return original(manager, args)
  return transactionInTurn(manager, typeof args[0] === "string" ? args[0] : undefined, work as Work)
}

async function transactionInTurn(
  manager: EntityManager,
  isolation: unknown,
  work: Work,
): Promise<unknown> {
  const arrival = arrivalOf(manager)!
  const { connection } = arrival
  const run = async (turn: Turn): Promise<unknown> => {
    const { depth, isShared, dialect } = connection
    connection.checkNotReleased()
    turn.arrivedIn?.checkNotLost()
    if (depth === 0) connection.transaction.belongTo(turn)
    // The manager of a shared runner is everyone's.
    if (isShared && (depth === 0 || !turn.host)) turn.keptManager = undefined
    else if (!attemptIn(turn) && turn.host?.runsUsersCode) turn.keptManager = turn.host.manager
    turn.endsRunner = depth === 0 && !arrival.namesRunner && !dialect.isSingleWriter
    try {
      await connection.crossBoundary((runner) => runner.startTransaction(isolation as undefined))
      const result = await turn.pause("callback", (pause) => work(pause.manager))
      await connection.crossBoundary((runner) => runner.commitTransaction())
      return result
    } catch (error) {
      // A failure at the start must not roll back the enclosing transaction.
      if (depth === 0 || connection.depth > depth)
        await connection.crossBoundary((runner) => runner.rollbackTransaction()).catch(() => {})
      else if (connection.depth === depth) connection.setDepth(depth)
      if (turn.hasGuests) connection.transaction.markLost(error)
      throw error
    }
  }
  return await takeTurn(arrival, run, { kind: "plain" })
}

/** TRUNCATE waits for writers by itself, and is kept where it is atomic. */
export const clear: Wrapper<EntityManager> = (manager, args, original) => {
  const tree = treeAt(manager, args[0] as Target)
  const truncation = tree?.table.dialect.truncation
  const needsDelete =
    truncation === "none" || (truncation === "commits" && manager.queryRunner?.isTransactionActive)
  if (tree && needsDelete) return writeTree(manager, tree, clearRows)
  const call = () => original(manager, args) as Promise<unknown>
  if (tree) return runRead(manager, call)
  return runsApart(manager, false) ? call() : runBystander(manager, false, call, call)
}
