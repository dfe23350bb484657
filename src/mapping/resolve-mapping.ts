import type { EntityMetadata } from "typeorm"
import { toArray } from "../shared/collections"
import { checkOptions, invalidMapping } from "./check-options"
import type { Typing } from "./column-types"
import { indexesOf, ruleIndexesOf } from "./indexes"
import { resolveManagedColumns } from "./managed-columns"
import type { NestedSetOptions, OnRemove } from "./options"
import { hasPartialIndex, resolvePathColumn } from "./path-column"
import { changesUnasked, requireColumns, sortColumns } from "./properties"
import { resolveParent } from "./resolve-parent"
import type { Column, SchemaEditor, TreeMapping } from "./tree-mapping"

const onRemoveByOnDelete: Record<string, OnRemove | undefined> = {
  CASCADE: "cascade",
  "SET NULL": "detach",
  RESTRICT: "restrict",
  "NO ACTION": "restrict",
}

export function resolveMapping(
  metadata: EntityMetadata,
  typing: Typing,
  options: NestedSetOptions,
  schema: SchemaEditor,
): TreeMapping {
  const refuse = (problem: string): Error => invalidMapping(metadata.name, problem)
  checkOptions(metadata.name, options)
  if (metadata.treeType) throw refuse("it replaces @Tree(). Remove @Tree() from the entity.")
  if (metadata.tableType === "view") throw refuse("a view cannot be written. Decorate its table.")

  const scopeProperties = new Map(
    toArray(options.scope ?? []).map((name) => [
      name,
      requireColumns(metadata, name, "scope", refuse),
    ]),
  )
  const scope = [...new Set([...scopeProperties.values()].flat())]
  const columns = resolveManagedColumns(metadata, typing, options, schema)
  const treeColumns = columns.treeId ? [columns.treeId.column] : []
  const line = [...scope, ...treeColumns]
  const parent = resolveParent(metadata, options.parent, line)
  // `@Tree` never asked, so many such entities leave out what their migrations have set.
  if (options.compat && (options.rootParent ?? null) === null)
    for (const column of parent.ownParent) column.isNullable = true
  const orderBy = sortColumns(metadata, options.orderBy ?? {}, refuse)
  const unique = toArray(options.uniqueAmongSiblings ?? []).flatMap((name) =>
    requireColumns(metadata, name, "uniqueAmongSiblings", refuse),
  )
  const path =
    options.path &&
    resolvePathColumn(metadata, typing.driver, options.path, [
      ...columns.managed,
      ...parent.ownParent,
      ...scope,
    ])
  const deletedAt = metadata.deleteDateColumn
  if (options.onSoftRemove === "keep" && !deletedAt)
    throw refuse("onSoftRemove needs a @DeleteDateColumn(). Add one, or remove the option.")
  const isCompatible = options.compat === "typeorm"
  const hidesSubtrees = (options.onSoftRemove ?? (isCompatible ? "keep" : "cascade")) === "cascade"
  const followsHiding =
    hidesSubtrees ||
    options.onSoftRemove === "keep" ||
    unique.length > 0 ||
    options.descendantHooks ||
    (path && hasPartialIndex(metadata, path))
  const hasForeignKey = (parent.parentRelation?.foreignKeys.length ?? 0) > 0
  const keysAreGuarded = hasForeignKey && parent.parentRelation?.onUpdate !== "SET NULL"

  const askedRule =
    options.onRemove ??
    onRemoveByOnDelete[parent.parentRelation?.onDelete ?? ""] ??
    (isCompatible ? "restrict" : undefined)
  const managed = path ? [...columns.managed, path.column] : columns.managed
  const ruleColumns = [...unique, ...orderBy.map(({ column }) => column)]
  const watchesAll = ruleColumns.some(changesUnasked)
  const isOrdinary = (column: Column): boolean =>
    !managed.includes(column) && !parent.link.includes(column)

  const mapping: TreeMapping = {
    ...columns,
    ...parent,
    ...typing,
    name: metadata.name,
    metadata,
    primary: metadata.primaryColumns,
    childrenProperty: parent.childrenRelation?.propertyName ?? "children",
    scope,
    scopeProperties,
    line,
    treeColumns,
    // Ordinals change when roots move, so those trees share the lock of their scope.
    lockedBy: columns.treeId?.holds === "rootKey" ? line : scope,
    path,
    derived: path ? [path] : [],
    managed,
    watchesAll,
    watched: new Set([
      ...(path ? [path.from] : []),
      ...parent.parent,
      ...scope,
      ...ruleColumns,
      ...(watchesAll ? metadata.columns.filter(isOrdinary) : []),
      ...(deletedAt && followsHiding ? [deletedAt] : []),
      ...(keysAreGuarded && columns.treeId?.holds !== "rootKey" ? [] : parent.link),
    ]),
    deletedAt,
    hidesSubtrees,
    bridgesHidden: options.onSoftRemove === "keep",
    isCompatible,
    relationWins: isCompatible,
    autoRepair: options.autoRepair ?? isCompatible,
    descendantHooks: options.descendantHooks ?? false,
    numbering: options.numbering ?? (columns.left.isVirtual ? "sparse" : "dense"),
    onRemove: askedRule ?? "cascade",
    onPurge: askedRule ?? (hidesSubtrees ? "cascade" : "promote"),
    orderBy,
    unique,
    maxDepth: options.maxDepth,
    rootParent: options.rootParent ?? null,
    rootDepth: options.rootDepth ?? 0,
    firstBound: options.firstBound ?? 1,
    get lockTable() {
      return schema.lockTable.tablePath
    },
    lockTimeout: options.lockTimeout,
    retries: options.retries ?? 50,
  }
  const problem = findContradiction(mapping, hasForeignKey)
  if (problem) throw refuse(problem)
  for (const index of indexesOf(mapping)) schema.addIndex(index)
  for (const index of ruleIndexesOf(mapping)) schema.addIndex(index, { acceptsUnique: true })
  return mapping
}

function findContradiction(mapping: TreeMapping, hasForeignKey: boolean): string | undefined {
  const shared = mapping.managed.find((column) => mapping.watched.has(column))
  if (shared) return `${shared.propertyPath} is managed, so it cannot serve another option too.`
  const unwritten =
    [...mapping.parent, ...mapping.scope].find(({ isInsert }) => !isInsert) ??
    mapping.ownParent.find(({ isUpdate }) => !isUpdate)
  if (unwritten)
    return `${unwritten.propertyName} must be written. Remove its insert: false or update: false.`
  const computed = [...mapping.parent, ...mapping.scope].find(changesUnasked)
  if (computed)
    return `${computed.propertyName} changes by itself, so it cannot be a parent or a scope.`
  if (mapping.left.isVirtual !== mapping.right.isVirtual) {
    return "the entity declares one bound only. Declare both, or name the other in the options."
  }
  if (mapping.rootParent === null && mapping.ownParent.some(({ isNullable }) => !isNullable)) {
    return "a root has no parent. Make the parent nullable, or set rootParent."
  }
  if (mapping.rootParent !== null && hasForeignKey) {
    return "rootParent would break the foreign key. Set createForeignKeyConstraints: false on the parent."
  }
  if (mapping.maxDepth !== undefined && !mapping.depth) {
    return "maxDepth needs a depth column. Remove depth: false."
  }
  if (mapping.maxDepth !== undefined && mapping.maxDepth < mapping.rootDepth) {
    return "maxDepth leaves no room for a root. Raise it to rootDepth or more."
  }
  return undefined
}
