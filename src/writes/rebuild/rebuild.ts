import { keyOf, nodeNotFound, toNodeKey, type NodeKey, type NodeRef } from "../../mapping/keys"
import type { SiblingOrder } from "../../mapping/options"
import { ownParentValues } from "../../mapping/parent-values"
import { sortColumns } from "../../mapping/properties"
import { scopeOfLine, scopeOption, type Scope } from "../../mapping/scope-values"
import type { SortColumn, TreeMapping } from "../../mapping/tree-mapping"
import { idOf, type Values } from "../../mapping/values"
import { checkCallback, checkChoice, checkOptionNames, invalidInput } from "../../shared/checks"
import { chunks, groupBy } from "../../shared/collections"
import type { NodeRow } from "../../sql/node-row"
import { rowFinder, scanRows, type ScannedRow } from "../../sql/scan"
import { list, raw, sql } from "../../sql/sql"
import type { Derivation } from "../extension"
import { structureColumns } from "../insert/allocate"
import type { Writer } from "../writer"
import { childrenByParent, layOutBelow, layOutLines, type Layout } from "./layout"
import { parentsFromBounds, parentsFromColumn, type PassesAsRoot } from "./parents"

/** The options of `rebuild`. */
export interface RebuildOptions<T> {
  /** What to trust: the parent column, the default, or the bounds. */
  from?: "parents" | "bounds"
  /** Only this scope. */
  scope?: Scope
  /** Only what is below this node. If that cannot be mended inside its bounds, its whole scope. */
  node?: NodeRef<T>
  /** Sorts siblings. By default they keep their order, or follow the entity's `orderBy`. */
  orderBy?: SiblingOrder
  /** Asked for each row whose parent is missing. Answers a node, null for a root, or undefined. */
  findParent?(id: NodeKey): NodeRef<T> | null | undefined | Promise<NodeRef<T> | null | undefined>
  /** Makes roots of orphans, and of one row of each cycle, instead of refusing them. */
  makeRoots?: boolean
  /** Works the changes out and writes nothing. */
  dryRun?: boolean
  /** Called after each batch with the number of rows written so far, and of all to write. */
  onProgress?(written: number, total: number): void
}

/** What `rebuild` did, or in a dry run would do. */
export interface RebuildResult {
  /** The number of rows that were laid out. */
  total: number
  /** The primary keys of the rows that were written, or in a dry run would be. */
  changed: NodeKey[]
}

const optionNames = [
  "from",
  "scope",
  "node",
  "orderBy",
  "findParent",
  "makeRoots",
  "dryRun",
  "onProgress",
]
const rowsPerBatch = 5000

export async function rebuild(
  writer: Writer,
  options: RebuildOptions<unknown>,
  passesAsRoot?: PassesAsRoot,
): Promise<RebuildResult> {
  const { mapping, tree } = writer
  checkRebuildOptions(mapping, options)
  const order = options.orderBy ? sortColumns(mapping.metadata, options.orderBy) : mapping.orderBy
  writer.attempt.ignoreDamage()
  await writer.flushBounds()
  await writer.lock()
  const key = "node" in options ? keyOf(mapping, options.node) : undefined
  const scope = key
    ? await scopeOfNode(writer, key)
    : scopeOption(mapping, options.scope === undefined ? {} : options.scope)
  const rows = await lockAndScan(writer, scope, order)
  const parents =
    options.from === "bounds"
      ? parentsFromBounds(writer, rows)
      : await parentsFromColumn(writer, rows, options, passesAsRoot)

  const top = key && rowFinder(tree, rows, "key")(key)
  if (key && !top) throw nodeNotFound(mapping, key)
  const children = childrenByParent(rows, parents)
  const derivations = writer.extensions.flatMap((each) => each.rebuilding?.(children) ?? [])
  const isDerived = (row: NodeRow): boolean => derivations.every((each) => each.isCurrent(row))
  const layouts = top
    ? layOutBelow(writer, rows, parents, top, isDerived(top))
    : layOutLines(writer, children, order.length > 0)

  const changed = layouts.filter((layout) => differs(writer, layout) || !isDerived(layout.row))
  const changedRows = changed.map(({ row }) => row)
  const storeAll = derivations.reduce(
    (inner, each) => () => each.storing(changedRows, inner),
    () => store(writer, changed, derivations, options.onProgress),
  )
  if (!options.dryRun) await storeAll()
  return { total: layouts.length, changed: changedRows.map(({ key }) => toNodeKey(mapping, key)) }
}

function checkRebuildOptions(mapping: TreeMapping, options: RebuildOptions<unknown>): void {
  checkOptionNames("rebuild", options, optionNames)
  checkChoice("from", options.from, ["parents", "bounds"])
  for (const name of ["makeRoots", "dryRun"] as const)
    checkChoice(name, options[name], [true, false])
  for (const name of ["findParent", "onProgress"] as const) checkCallback(name, options[name])
  if ("node" in options && options.scope) {
    throw invalidInput("rebuild takes a node or a scope, not both.")
  }
  if (options.orderBy && mapping.orderBy.length > 0) {
    throw invalidInput(
      `${mapping.name} keeps its siblings sorted by its own orderBy option. Drop this one.`,
    )
  }
}

async function scopeOfNode(writer: Writer, key: Values): Promise<Values> {
  const [row] = await writer.lockRows((read) => read.byKeys([key]))
  if (!row) throw nodeNotFound(writer.mapping, key)
  return scopeOfLine(writer.mapping, row.line)
}

/** In sibling order. Rows without bounds go last, by their keys. */
function lockAndScan(writer: Writer, scope: Values, order: SortColumn[]): Promise<ScannedRow[]> {
  const { mapping, table, tree } = writer
  const siblingOrder = list([
    ...order.map(
      ({ column, direction }) => sql`${table.column(undefined, column)} ${raw(direction)}`,
    ),
    // A left bound above the columns' usual defaults tells the order, whatever became of the right.
    sql`CASE WHEN ${table.left()} < ${table.right()} OR ${table.left()} > 1 THEN 0 ELSE 1 END`,
    ...table.columns(undefined, [...table.position, ...mapping.primary]),
  ])
  return writer.lockRows((read) =>
    scanRows(tree, (select) => read.records(select), table.inScope(undefined, scope), {
      order: siblingOrder,
    }),
  )
}

function differs({ mapping }: Writer, layout: Layout): boolean {
  const { row, left, right, depth, line } = layout
  const hasOtherDepth = mapping.depth !== undefined && row.depth !== depth
  return (
    row.left !== left ||
    row.right !== right ||
    hasOtherDepth ||
    idOf(row.line) !== idOf(line) ||
    hasOtherParent(layout)
  )
}

function hasOtherParent({ row, parent }: Layout): boolean {
  return idOf(row.parent) !== idOf(parent?.link ?? null)
}

async function store(
  { mapping, rowWriter }: Writer,
  layouts: Layout[],
  derivations: Derivation[],
  onProgress: RebuildOptions<unknown>["onProgress"],
): Promise<void> {
  let written = 0
  for (const [withParent, some] of groupBy(layouts, hasOtherParent)) {
    for (const batch of chunks(some, rowsPerBatch)) {
      await rowWriter.assign(
        [...structureColumns(mapping), ...(withParent ? mapping.ownParent : [])],
        batch.map(({ row, left, right, depth, line, parent }) => [
          ...row.key,
          left,
          right,
          ...(mapping.depth ? [depth] : []),
          ...line,
          ...derivations.flatMap((each) => each.valuesOf(row)),
          ...(withParent ? ownParentValues(mapping, parent?.link ?? null) : []),
        ]),
      )
      onProgress?.((written += batch.length), layouts.length)
    }
  }
}
