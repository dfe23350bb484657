import type { ObjectLiteral } from "typeorm"
import type { SortColumn, TreeMapping } from "../mapping/tree-mapping"
import type { Family, Place } from "../numbering/numbering"
import type { NodeRow } from "../sql/node-row"
import type { RowReader } from "../sql/row-reader"
import { and, sql, type Sql } from "../sql/sql"
import { arrange, inRankOrder, ranksIn, readChildren } from "./move/arrange"
import { comparedTo, readInOrder, siblingsAt } from "./places"
import type { Writer } from "./writer"

/** Who counts as whose child, for the writes that count or list siblings. */
export interface Families {
  familyOf(writer: Writer, row: NodeRow): Promise<Family>
  /** The first visible member that meets a condition. */
  findMember(
    writer: Writer,
    read: RowReader,
    family: Family,
    condition: Sql,
  ): Promise<NodeRow | undefined>
  /** For an index other than 0 and -1, which does not count `moving`. Undefined if there are too few. */
  placeAt(
    writer: Writer,
    family: Family,
    index: number,
    moving?: NodeRow,
  ): Promise<Place | undefined>
  /** Undefined if the row is at that end already. */
  stepsAway(writer: Writer, family: Family, row: NodeRow, steps: number): Promise<Place | undefined>
  /** `staying` is the row that goes there, if it is stored. */
  placeBetween(
    writer: Writer,
    family: Family,
    neighbours: (NodeRow | undefined)[],
    staying?: NodeRow,
  ): Promise<Place>
  /** Sorts the members by columns, or puts them in the order of their ids. */
  reorder(writer: Writer, family: Family, sorting: SortColumn[], ids?: string[]): Promise<void>
  /** The rows that meet a condition and whose children count as their parent's, in tree order. */
  passedOver?(writer: Writer, condition: Sql): Promise<NodeRow[]>
  /** Finds the entities of a call whose `parent` is only what a read has shown in place of their own. */
  findShownParents?(writer: Writer, entities: ObjectLiteral[]): Promise<ShownParents>
}

export interface ShownParents {
  has(entity: ObjectLiteral): boolean
}

/** A family is the rows that store the same parent. */
export const storedFamilies: Families = {
  familyOf: async (writer, row) => ({ line: row.line, parent: await writer.parentOf(row) }),

  async findMember(writer, read, family, condition) {
    const isMember = and(siblingsAt(writer, family), condition)
    return (await readInOrder({ table: writer.table, read }, isMember, {}))[0]
  },

  async placeAt(writer, family, index, moving) {
    const isReversed = index < 0
    const skip = isReversed ? -index - 2 : index - 1
    const [sibling] = await readInOrder(writer, siblingsAt(writer, family, moving), {
      isReversed,
      skip,
    })
    return sibling && (isReversed ? { ...family, next: sibling } : { ...family, previous: sibling })
  },

  async stepsAway(writer, family, row, steps) {
    const isUp = steps < 0
    const passed = and(siblingsAt(writer, family), comparedTo(writer, isUp ? sql`<` : sql`>`, row))
    const rows = await readInOrder(writer, passed, { isReversed: isUp, take: Math.abs(steps) })
    const last = rows.at(-1)
    return last && (isUp ? { ...family, next: last } : { ...family, previous: last })
  },

  placeBetween: async (_, { line, parent }, [previous = null]) => ({ line, parent, previous }),

  async reorder(writer, family, sorting, ids) {
    const children = await readChildren(writer, family, sorting)
    await arrange(writer, family, inRankOrder(children, ids && ranksIn(ids, children)), {})
  },
}

export const familiesByTree = new WeakMap<TreeMapping, Families>()

export function familiesOf({ mapping }: Writer): Families {
  return familiesByTree.get(mapping) ?? storedFamilies
}
