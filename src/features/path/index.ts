// `path`.
import { checksOf } from "../../reads/verify"
import { groupBy } from "../../shared/collections"
import { treeOf, type Tree } from "../../sql/tree"
import { callExtensionsOf } from "../../typeorm/call-extension"
import { extensionsOf } from "../../writes/writer"
import { pathsFrom } from "./join-paths"
import { pathExtra } from "./path-row"
import { Paths } from "./paths"
import { awaitPaths, prepareConflicts, preparePaths } from "./statements"

export function usePath(tree: Tree): void {
  const { mapping, table, shape } = tree
  const path = mapping.path!
  shape.extend(pathExtra(table))
  extensionsOf(mapping).push((writer) => new Paths(writer))
  callExtensionsOf(mapping).push({
    beforeWrite: (attempt, builder) => preparePaths(tree, attempt, builder),
    beforeSelect: (builder, runner) => awaitPaths(tree, builder, runner),
    aroundStatement: (writer, statement, run) => prepareConflicts(writer, statement).then(run),
    // Replaces a stale path in memory.
    comparing(_, subjects, compare) {
      for (const { metadata, entity, databaseEntity } of subjects) {
        if (treeOf(metadata) !== tree || !entity || Object.isFrozen(entity)) continue
        const stored: unknown = databaseEntity && path.column.getEntityValue(databaseEntity)
        if (stored !== undefined) path.column.setEntityValue(entity, stored)
      }
      return compare()
    },
  })
  checksOf(mapping).push(() => ({
    run(rows, parentOf, report) {
      const children = groupBy(rows, parentOf)
      for (const [row, wanted] of pathsFrom(path, children.get(null) ?? [], children))
        if (row.path !== wanted) report("wrong-path", row)
    },
  }))
}
