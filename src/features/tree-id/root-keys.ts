import { greatestInteger } from "../../mapping/column-types"
import { scopeOfLine } from "../../mapping/scope-values"
import type { TreeMapping } from "../../mapping/tree-mapping"
import type { Values } from "../../mapping/values"
import { sql } from "../../sql/sql"
import type { Extension } from "../../writes/extension"
import type { Roots } from "../../writes/roots"
import type { Writer } from "../../writes/writer"
import { clearTreeByTree, emptyLine, insertApart, lockLine } from "./own-lines"

/** Each tree has its root's key as its id. */
export function rootsByKey(mapping: TreeMapping): Roots {
  return {
    orderedBy: "their keys, among the roots",
    newLine: (scope) => [...scope, unassignedKey(mapping)],
    insert: (writer, groups, store) =>
      insertApart(groups, store, async ({ line }, trees) => {
        for (const entries of trees) {
          await store([{ place: emptyLine(line), entries }])
          await adoptRootKey(writer, line)
        }
      }),
    placeFor: (writer, { key }, place) => lockLine(writer, place, key[0]),
    linesOf: (scope, roots) => roots.map((root) => [[...scope, root.key[0]], [root]]),
    clear: clearTreeByTree,
  }
}

export function rootKeyExtension({ mapping, table, rowWriter }: Writer): Extension {
  const { column } = mapping.treeId!
  return {
    mayAlterNewRows: true,
    // InnoDB refuses to delete a root whose tree id is a foreign key to itself.
    async removing(rows) {
      if (
        column.relationMetadata &&
        column.isNullable &&
        table.dialect.subtreeDeletion === "deepest-first"
      )
        await rowWriter.updateRows(
          rows.filter(({ parent }) => !parent),
          [[column, null]],
        )
    },
  }
}

/** What the tree id of a new root holds until it has its own. */
function unassignedKey(mapping: TreeMapping): unknown {
  const { column } = mapping.treeId!
  if (column.isNullable) return null
  // It must not be the key of a root, which 0 may well be.
  const greatest = greatestInteger(mapping, column)
  if (greatest) return String(Math.min(Number(greatest), Number.MAX_SAFE_INTEGER))
  return column.type === "uuid" ? "00000000-0000-0000-0000-000000000000" : ""
}

/** Gives the tree that was just placed in the unassigned line its root's key as tree id. */
async function adoptRootKey(writer: Writer, line: Values): Promise<void> {
  const { mapping, table, read, rowWriter } = writer
  const placed = table.inRange(undefined, line, mapping.firstBound, mapping.lastBound)
  const [root] = await read.where(placed, sql`ORDER BY ${table.left()} LIMIT 1`)
  await writer.lock([[...scopeOfLine(mapping, line), root.key[0]]])
  await rowWriter.update(placed, [[mapping.treeId!.column, root.key[0]]])
}
