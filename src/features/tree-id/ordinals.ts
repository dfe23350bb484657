import { scopeOfLine } from "../../mapping/scope-values"
import type { TreeMapping } from "../../mapping/tree-mapping"
import type { Place } from "../../numbering/numbering"
import type { NodeRow } from "../../sql/node-row"
import { and, never, raw, sql, type OptionalSql, type Sql } from "../../sql/sql"
import type { Roots } from "../../writes/roots"
import type { Writer } from "../../writes/writer"
import { clearTreeByTree, emptyLine, insertApart, lockLine } from "./own-lines"

/** The trees of a scope are numbered in their order. */
export function rootsByOrdinal(mapping: TreeMapping): Roots {
  return {
    newLine: (scope) => [...scope, mapping.treeId!.column.isNullable ? null : "0"],
    insert: (writer, groups, store) =>
      insertApart(groups, store, async (place, trees) => {
        const first = await freeOrdinals(writer, place, trees.length)
        const scope = scopeOfLine(mapping, place.line)
        for (const [index, entries] of trees.entries())
          await store([{ place: emptyLine([...scope, first + index]), entries }])
      }),
    placeFor: async (writer, node, place) =>
      lockLine(writer, place, await ordinalFor(writer, node, place)),
    swap: swapOrdinals,
    // Ordinals that are in order are kept.
    linesOf(scope, roots, isSorted) {
      const ordinals = roots.map(({ line }) => Number(line.at(-1) ?? NaN))
      if (isSorted) ordinals.sort((a, b) => (a || 0) - (b || 0))
      let last = 0
      return roots.map((root, index) => [
        [...scope, (last = Math.max(last + 1, ordinals[index] || 0))],
        [root],
      ])
    },
    clear: clearTreeByTree,
  }
}

/** Frees `count` ordinals at a place among the roots, and resolves to the first. */
async function freeOrdinals(writer: Writer, place: Place, count: number): Promise<number> {
  const { mapping, table, read, rowWriter } = writer
  const { column } = mapping.treeId!
  const ordinal = table.column(undefined, column)
  const inScope = table.inScope(undefined, scopeOfLine(mapping, place.line))
  if (place.next === null) {
    const [{ ns_last }] = await read.records(
      sql`SELECT MAX(${ordinal}) AS ns_last FROM ${table.name} WHERE ${inScope}`,
    )
    return Number(ns_last ?? 0) + 1
  }
  const { next, previous } = place
  const first = next ? Number(next.line.at(-1)) : Number(previous?.line.at(-1) ?? 0) + 1
  await rowWriter.update(and(inScope, sql`${ordinal} >= ${first}`), [
    [column, sql`${ordinal} + ${count}`],
  ])
  return first
}

/** The ordinal of a node that becomes or stays a root. Only the trees that it passes get another. */
async function ordinalFor(writer: Writer, node: NodeRow, place: Place): Promise<number> {
  const { mapping, table, read, rowWriter } = writer
  const { column } = mapping.treeId!
  const scope = scopeOfLine(mapping, place.line)
  // Its parent column may be ahead of its bounds.
  const isRoot =
    (await read.isIn(node, scope)) &&
    (
      await read.where(
        table.inRange(undefined, node.line, mapping.firstBound, node.left - 1),
        sql`LIMIT 1`,
      )
    ).length === 0
  if (!isRoot) return freeOrdinals(writer, place, 1)

  const own = ordinalOf(node)
  const ordinal = table.column(undefined, column)
  const inScope = table.inScope(undefined, scope)
  const { next, previous } = place
  const cut = next ? ordinalOf(next) : previous ? ordinalOf(previous) + 1 : 0
  const nearest = (pick: string, side: OptionalSql): Sql => sql`(SELECT ${raw(pick)}(${ordinal})
    FROM ${table.name} WHERE ${and(inScope, sql`${ordinal} <> ${own}`, side)}${read.current})`
  const [{ ns_below, ns_above }] = await read.select(sql`SELECT
    ${nearest("MAX", next !== null && sql`${ordinal} < ${cut}`)} AS ns_below,
    ${nearest("MIN", next === null ? never : sql`${ordinal} >= ${cut}`)} AS ns_above`)
  const [below, above] = [Number(ns_below ?? 0), Number(ns_above ?? Infinity)]
  if ((ns_below === null || below < own) && own < above) return own
  if (above - below > 1) return below + 1

  const [target, step] = own < above ? [below, -1] : [above, 1]
  const { integer } = table.dialect
  await rowWriter.update(
    and(inScope, sql`${ordinal} BETWEEN ${Math.min(own, target)} AND ${Math.max(own, target)}`),
    [
      [
        column,
        sql`CASE WHEN ${ordinal} = ${own} THEN ${integer(target)} ELSE ${ordinal} + ${integer(step)} END`,
      ],
    ],
  )
  return target
}

/** Lets two roots of one scope trade places, and leaves the trees between them alone. */
async function swapOrdinals(
  { mapping, table, rowWriter }: Writer,
  a: NodeRow,
  b: NodeRow,
): Promise<void> {
  const { column } = mapping.treeId!
  const ordinal = table.column(undefined, column)
  const [first, second] = [a, b].map((root) => table.dialect.integer(ordinalOf(root)))
  await rowWriter.update(
    and(
      table.inScope(undefined, scopeOfLine(mapping, a.line)),
      sql`${ordinal} IN (${first}, ${second})`,
    ),
    [[column, sql`CASE WHEN ${ordinal} = ${first} THEN ${second} ELSE ${first} END`]],
  )
}

function ordinalOf({ line }: NodeRow): number {
  return Number(line.at(-1))
}
