import type { EntityManager, EntityTarget, ObjectLiteral } from "typeorm"
import { declarationOf } from "../mapping/declarations"
import { NestedSetRepository } from "../repository/nested-set-repository"
import { memoize } from "../shared/memoize"
import { treeAt } from "../sql/tree"
import { runRead } from "../transactions/run"
import { arrivalOf, takeTurn } from "../transactions/take-turn"
import { clearRows } from "../writes/remove/remove-calls"
import { writeTree } from "../writes/run-write"
import { setTransactionDepth, transactionDepthOf, type Wrapper } from "./internals"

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

/** On a shared connection, which SQLite's always is, a transaction has it to itself. */
export const transaction: Wrapper<EntityManager> = (manager, args, original) => {
  const [isolation, work] = typeof args[0] === "string" ? args : [undefined, args[0]]
  const arrival =
    typeof work === "function" && !manager.queryRunner?.isReleased && arrivalOf(manager)
  if (!arrival) return original(manager, args)
  const { connection } = arrival
  return takeTurn(arrival, async (turn) => {
    const depth = transactionDepthOf(connection.runner)
    try {
      await connection.crossBoundary((runner) => runner.startTransaction(isolation as undefined))
      const result = await turn.pause("callback", (pause) => (work as Work)(pause.manager))
      await connection.crossBoundary((runner) => runner.commitTransaction())
      return result
    } catch (error) {
      // A failure at the start must not roll back the enclosing transaction.
      if (depth === 0 || transactionDepthOf(connection.runner) > depth)
        await connection.crossBoundary((runner) => runner.rollbackTransaction()).catch(() => {})
      else setTransactionDepth(connection.runner, depth)
      if (turn.hasGuests) connection.transaction.markLost(error)
      throw error
    }
  })
}

/** TRUNCATE waits for writers by itself, and is kept where it is atomic. */
export const clear: Wrapper<EntityManager> = (manager, args, original) => {
  const tree = treeAt(manager, args[0] as Target)
  const truncation = tree?.table.dialect.truncation
  const needsDelete =
    truncation === "none" || (truncation === "commits" && manager.queryRunner?.isTransactionActive)
  if (tree && needsDelete) return writeTree(manager, tree, clearRows)
  return runRead(manager, async () => original(manager, args))
}
