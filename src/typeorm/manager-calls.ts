import type { EntityManager, EntityTarget, ObjectLiteral } from "typeorm"
import { declarationOf } from "../mapping/declarations"
import { NestedSetRepository } from "../repository/nested-set-repository"
import { treeOf, type Tree } from "../sql/tree"
import { runInTurn, runnerBoundTo, runRead } from "../transactions/run"
import { clearRows } from "../writes/remove/remove-calls"
import { writeTree } from "../writes/run-write"
import type { Wrapper } from "./internals"

type Target = EntityTarget<ObjectLiteral>

const repositories = new WeakMap<EntityManager, Map<Target, NestedSetRepository<ObjectLiteral>>>()

function treeAt({ connection }: EntityManager, target: Target): Tree | undefined {
  return connection.hasMetadata(target) ? treeOf(connection.getMetadata(target)) : undefined
}

/** Goes by the decorator too, since repositories are often fetched before `initialize()`. */
export const repositoryFor: Wrapper<EntityManager> = (manager, args, original) => {
  const target = args[0] as Target
  if (!declarationOf(target) && !treeAt(manager, target)) return original(manager, args)
  let known = repositories.get(manager)
  if (!known) repositories.set(manager, (known = new Map()))
  if (!known.has(target))
    known.set(target, new NestedSetRepository(target, manager, manager.queryRunner))
  return known.get(target)
}

/** On a shared connection, which SQLite's always is, a transaction has it to itself. */
export const transaction: Wrapper<EntityManager> = (manager, args, original) =>
  runInTurn(manager, async (turn) => {
    const work = args.at(-1)
    if (!turn || typeof work !== "function") return original(manager, args)
    const { runner, session } = turn
    // TypeORM would answer a failure at the start by rolling back the enclosing transaction.
    if (session?.deferred.size) await session.flush()
    const { manager: ownManager } = runner
    const boundManager = manager.connection.createEntityManager(runnerBoundTo(turn))
    // Creating a manager makes it the runner's.
    Object.assign(runner, { manager: ownManager })
    return original(manager, [...args.slice(0, -1), () => work(boundManager)])
  })

/** TRUNCATE waits for writers by itself, and is kept where it is atomic. */
export const clear: Wrapper<EntityManager> = (manager, args, original) => {
  const tree = treeAt(manager, args[0] as Target)
  const truncation = tree?.table.dialect.truncation
  const needsDelete =
    truncation === "none" || (truncation === "commits" && manager.queryRunner?.isTransactionActive)
  if (tree && needsDelete) return writeTree(manager, tree, clearRows)
  return runRead(manager, async () => original(manager, args))
}
