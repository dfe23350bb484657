import { keyOf, type NodeRef } from "../mapping/keys"
import {
  completeScope,
  scopeMismatch,
  scopeOfLine,
  scopeOption,
  type Scope,
} from "../mapping/scope-values"
import type { TreeMapping } from "../mapping/tree-mapping"
import type { Values } from "../mapping/values"
import type { Place } from "../numbering/numbering"
import { isRecord, show } from "../shared/checks"
import { NestedSetError } from "../shared/errors"
import type { NodeRow } from "../sql/node-row"
import { familiesOf } from "./families"
import { checkScope, lastRootOf, lockWithLastChild, rootLine } from "./places"
import { rootsOf } from "./roots"
import type { Writer } from "./writer"

/** Under a parent, or with `parent: null` among the roots. */
export interface ChildPosition<T> {
  parent: NodeRef<T> | null
  /** The place that the node ends up in: from 0, or negative from the end. Default: last. */
  index?: number
  /** For a root, the scope to go to. Default: the node's own. */
  scope?: Scope
}

export type Position<T> = ChildPosition<T> | { before: NodeRef<T> } | { after: NodeRef<T> }

/** A position that has been checked, and whose node is reduced to its key. */
export interface Target {
  kind: "parent" | "before" | "after"
  /** Null for the roots. */
  key: Values | null
  index?: number
  scope: Values
}

function invalidPosition(message: string): Error {
  return new NestedSetError("INVALID_POSITION", message)
}

export function parsePosition(mapping: TreeMapping, position: unknown): Target {
  const given = isRecord(position) ? position : {}
  const named = (["parent", "before", "after"] as const).filter((kind) => kind in given)
  const kinds = named.length > 1 ? named.filter((kind) => given[kind] !== undefined) : named
  const [kind] = kinds
  const allowed = kind === "parent" ? [kind, "index", "scope"] : [kind]
  const hasStrays = Object.keys(given).some(
    (name) => given[name] !== undefined && !allowed.includes(name),
  )
  if (kinds.length !== 1 || hasStrays) {
    throw invalidPosition(
      `A position is { parent, index? }, { before } or { after }, not ${show(position)}.`,
    )
  }
  const { index, scope = {} } = given as Partial<ChildPosition<unknown>>
  if (index !== undefined && !Number.isSafeInteger(index)) {
    throw invalidPosition(`index must be a whole number, not ${show(index)}.`)
  }
  const key = kind === "parent" && given.parent === null ? null : keyOf(mapping, given[kind])
  return { kind, key, index, scope: scopeOption(mapping, scope) }
}

/** The nodes that a position names. */
export function anchorsOf(position: unknown): unknown[] {
  return isRecord(position) ? [position.parent, position.before, position.after] : []
}

/** Whether the order of these siblings is not the caller's to choose. */
export function hasFixedOrder(mapping: TreeMapping, areRoots: boolean): boolean {
  return mapping.orderBy.length > 0 || (areRoots && rootsOf(mapping).orderedBy !== undefined)
}

export function checkFreeOrder(mapping: TreeMapping, areRoots: boolean): void {
  if (!hasFixedOrder(mapping, areRoots)) return
  const rule = mapping.orderBy.length > 0 ? "its orderBy option" : rootsOf(mapping).orderedBy
  throw invalidPosition(
    `The siblings of ${mapping.name} are ordered by ${rule}. Give only a parent.`,
  )
}

/**
 * Locks a target, and the node that is to move there if there is one, and finds the place.
 * `scope` is the one that a new root states.
 */
export async function locate(
  writer: Writer,
  target: Target,
  { movingKey, scope = [] }: { movingKey?: Values; scope?: Values },
): Promise<{ place: Place; moving?: NodeRow }> {
  const { mapping } = writer
  if (target.kind === "parent" && target.key) {
    await writer.flushBounds()
    const { place, node } = await lockWithLastChild(writer, target.key, "key", movingKey)
    const moving = movingKey && writer.usable(node, movingKey)
    await checkScope(writer, target.scope, writer.usable(place?.parent ?? undefined, target.key))
    return { moving, place: await atIndex(writer, place!, target.index, moving) }
  }
  const namesWholeScope = !target.key && !target.scope.includes(undefined)
  const rows = await writer.lockNodes(
    [movingKey, target.key].filter((key): key is Values => Boolean(key)),
    namesWholeScope ? [rootLine(mapping, target.scope)] : [],
  )
  const moving = movingKey && rows[0]
  if (!target.key) {
    const end = await lastRootOf(
      writer,
      completeScope(mapping, target.scope, moving?.line ?? scope),
    )
    return { moving, place: await atIndex(writer, end, target.index, moving) }
  }

  const node = rows.at(-1)!
  await checkScope(writer, target.scope, node)
  checkFreeOrder(mapping, node.parent === null)
  const neighbour = target.kind === "before" ? { next: node } : { previous: node }
  return { moving, place: { line: node.line, parent: await writer.parentOf(node), ...neighbour } }
}

/** Refuses a place whose parent cannot be used, or whose scope is not the stated one. */
export async function checkPlace(writer: Writer, place: Place, stated: Values): Promise<void> {
  const { mapping, read } = writer
  const neighbour = place.parent ?? place.next ?? place.previous
  if (place.parent) writer.usable(place.parent, place.parent.key)
  if (mapping.scope.length === 0) return
  if (neighbour) return checkScope(writer, stated, neighbour)
  const actual = scopeOfLine(mapping, place.line)
  const scope = completeScope(mapping, stated, actual)
  const lineId = await read.lineIds([scope, actual])
  if (lineId(scope) !== lineId(actual)) throw scopeMismatch(mapping, scope, actual)
}

async function atIndex(
  writer: Writer,
  end: Place,
  index: number | undefined,
  moving?: NodeRow,
): Promise<Place> {
  if (index === undefined) return end
  checkFreeOrder(writer.mapping, !end.parent)
  const { line, parent } = end
  if (index === -1) return end
  if (index === 0) return { line, parent, previous: null }
  const place = await familiesOf(writer).placeAt(writer, { line, parent }, index, moving)
  if (!place) throw invalidPosition(`There are too few siblings for the index ${index}.`)
  return place
}
