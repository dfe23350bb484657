import { keyOf, nodeNotFound } from "../../mapping/keys"
import { onRemoveRules, type OnRemove } from "../../mapping/options"
import { wholeScopeOption, type Scope } from "../../mapping/scope-values"
import type { Values } from "../../mapping/values"
import { checkChoice, checkOptionNames } from "../../shared/checks"
import type { NodeRow } from "../../sql/node-row"
import { always, and, type Sql } from "../../sql/sql"
import { withRequest } from "../entities/requests"
import { loadStored } from "../entities/stored-entities"
import { rootsOf } from "../roots"
import type { Writer } from "../writer"
import { checkStandsAlone } from "./subtrees"

export interface RemoveNodeOptions {
  /** Overrides the entity's rule for this call. */
  onRemove?: OnRemove
}

/** Applies the rule, then goes through `remove`, so that hooks run and junction rows go. */
export async function removeNode(
  writer: Writer,
  node: unknown,
  options: RemoveNodeOptions,
): Promise<void> {
  const { mapping } = writer
  checkOptionNames("removeNode", options, ["onRemove"])
  checkChoice("onRemove", options.onRemove, onRemoveRules)
  const key = keyOf(mapping, node)
  writer.expect([node])
  await removeEntities(writer, [key], options.onRemove)
}

export async function removeEntities(
  writer: Writer,
  keys: Values[],
  rule: OnRemove | undefined,
): Promise<void> {
  const { mapping, table } = writer
  await writer.lockRows((read) => read.byKeys(keys))
  const entities = await loadStored(writer, (alias) => table.isIn(alias, mapping.primary, keys))
  if (entities.length < keys.length) throw nodeNotFound(mapping, keys[0])
  const options = withRequest({ onRemove: rule })
  await writer.delegate((manager) => manager.remove(mapping.metadata.target, entities, options))
}

export function clearScope(writer: Writer, scope: Scope): Promise<void> {
  const { mapping, table } = writer
  const values = wholeScopeOption(mapping, scope)
  // Where the rows go tree by tree, one that is in none would be left out.
  const isInside = (alias: Sql): Sql =>
    and(table.inScope(alias, values), mapping.treeColumns.length > 0 && table.isNumbered(alias))
  return clearRows(writer, table.inScope(undefined, values), isInside)
}

/** Deletes whole lines, so there is nothing to renumber. */
export async function clearRows(
  writer: Writer,
  condition: Sql = always,
  isInside?: (alias: Sql) => Sql,
): Promise<void> {
  const { mapping, table } = writer
  await writer.flushBounds()
  const roots: NodeRow[] = await writer.lockRows((read) =>
    read.where(and(condition, table.isRoot(undefined))),
  )
  if (isInside && mapping.line.length > 0) await checkStandsAlone(writer, isInside)
  await rootsOf(mapping).clear(writer, roots)
}
