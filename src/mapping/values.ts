import type { ObjectLiteral } from "typeorm"
import { isRecord } from "../shared/checks"
import { toArray } from "../shared/collections"
import type { Column, Relation, TreeMapping } from "./tree-mapping"

/** The values of a list of columns, as the database holds them. */
export type Values = readonly unknown[]

/** A string that is equal for equal values, whichever type a driver gives them in. */
export function idOf(values: Values | null): string {
  if (values === null) return "\0root"
  return values.length === 1 ? textOf(values[0]) : JSON.stringify(values.map(textOf))
}

/** Like `idOf`, but a plain number needs no string. */
export function compactIdOf(values: Values): string | number {
  if (values.length === 1 && typeof values[0] === "number") return values[0]
  const id = idOf(values)
  return String(Number(id)) === id ? Number(id) : id
}

function textOf(value: unknown): string {
  if (typeof value === "string") return value
  if (typeof value === "number") return String(value)
  if (value === null || value === undefined) return "\0"
  if (typeof value === "boolean") return value ? "1" : "0"
  if (ArrayBuffer.isView(value)) return Buffer.from(value as Uint8Array).toString("hex")
  return typeof value === "object" ? JSON.stringify(value) : String(value)
}

/** Equal for all values that a MySQL collation or a numeric type may hold equal, and some more. */
export function looseIdOf(values: Values): string {
  const loosen = (text: string): string =>
    text.trim() !== "" && Number.isFinite(Number(text)) ? String(Number(text)) : fold(text)
  return JSON.stringify(values.map((value) => loosen(textOf(value))))
}

/** Equal for text that the usual collations hold equal. */
export function fold(text: string): string {
  return text.normalize("NFKD").toUpperCase().replace(/\p{M}/gu, "").trimEnd()
}

export function toStored(mapping: TreeMapping, column: Column, value: unknown): unknown {
  if (value === undefined) return undefined
  const stored: unknown = mapping.driver.preparePersistentValue(value, column)
  return column.type === "uuid" && typeof stored === "string" && mapping.typeRules.lowersUuids
    ? stored.toLowerCase()
    : stored
}

/** Like `toStored`, for an argument that picks rows. Drivers make 1 of 1.5, and false of "true". */
export function toSought(mapping: TreeMapping, column: Column, value: unknown): unknown {
  const isCoerced = (column.type === Number || column.type === Boolean) && value !== undefined
  if (!isCoerced) return toStored(mapping, column, value)
  const plain = toArray(column.transformer ?? []).reduce((given, each) => each.to(given), value)
  if (column.type === Number || plain === null) return plain
  // A list fits no column.
  if (![true, false, 1, 0].includes(plain as never)) return [plain]
  return mapping.driver.preparePersistentValue(
    Boolean(plain),
    Object.create(column, { transformer: {} }),
  )
}

export function toEntityValue(mapping: TreeMapping, column: Column, stored: unknown): unknown {
  return mapping.driver.prepareHydratedValue(stored, column)
}

/** `column.getEntityValue`, without the query that it starts on a lazy relation that is not loaded. */
export function entityValueOf(column: Column, data: ObjectLiteral): unknown {
  const relation = column.relationMetadata
  if (!relation?.isLazy || column.propertyName !== relation.propertyName)
    return column.getEntityValue(data)
  const related: unknown = relation.getEntityValue(data)
  const path = relation.embeddedMetadata?.parentPropertyNames ?? []
  const holder = path.reduce((outer, name) => outer?.[name], data)
  // TypeORM's accessor is not enumerable, and a property of plain data is.
  const isPlain = Object.prototype.propertyIsEnumerable.call(holder ?? {}, relation.propertyName)
  return isRecord(related) || isPlain ? column.getEntityValue(data) : related
}

/** Undefined stands for a column that `data` leaves unset. */
export function storedValuesOf(
  mapping: TreeMapping,
  columns: readonly Column[],
  data: ObjectLiteral,
  convert = toStored,
): Values {
  return columns.map((column) => {
    const value = entityValueOf(column, data)
    // A relation may be given as null or as a bare key, which a column beside it does not see.
    const relation = column.relationMetadata
    const related: unknown =
      relation?.joinColumns.length === 1 ? relation.getEntityValue(data) : undefined
    return convert(mapping, column, value === undefined && !isRecord(related) ? related : value)
  })
}

/** The columns that the values of an UPDATE name, in whatever form. */
export function columnsSetBy(values: ObjectLiteral, columns: Iterable<Column>): Column[] {
  return [...columns].filter((column) => {
    if (column.embeddedMetadata) return column.getEntityValue(values) !== undefined
    const names = [column.propertyName, column.relationMetadata?.propertyName]
    if (names.some((name) => name !== undefined && values[name] !== undefined)) return true
    // Several relations may share the column.
    return column.entityMetadata.relationsWithJoinColumns.some(
      ({ propertyName, joinColumns }) =>
        values[propertyName] !== undefined && joinColumns.includes(column),
    )
  })
}

/** Sets columns on an entity, and keeps the relations over those columns in step. */
export function assignValues(
  mapping: TreeMapping,
  target: ObjectLiteral,
  columns: readonly Column[],
  values: Values,
): void {
  let last: Relation | undefined
  for (const { relationMetadata: relation } of columns) {
    if (!relation || relation === last) continue
    assignRelation(mapping, target, (last = relation), columns, values)
  }
  for (let index = 0; index < columns.length; index++) {
    const column = columns[index]
    if (column.propertyName === column.relationMetadata?.propertyName) continue
    column.setEntityValue(target, toEntityValue(mapping, column, values[index]))
  }
}

function assignRelation(
  mapping: TreeMapping,
  target: ObjectLiteral,
  relation: Relation,
  columns: readonly Column[],
  assigned: Values,
): void {
  const { joinColumns, propertyName } = relation
  // A column that a composite relation shares with the scope does not say whom it points at.
  if (!joinColumns.every((column) => columns.includes(column))) return
  const related: unknown = relation.getEntityValue(target)
  const isOnlyHolder = joinColumns.some((column) => column.propertyName === propertyName)
  if (related === undefined && !isOnlyHolder) return
  // TypeORM would read a part of the entity's own key through the relation, and get it wrong.
  if (!isOnlyHolder && joinColumns.length > 1 && joinColumns.some(({ isPrimary }) => isPrimary)) {
    delete target[propertyName]
    return
  }

  const values = joinColumns.map((column) => assigned[columns.indexOf(column)])
  const referenced = joinColumns.map((column) => column.referencedColumn!)
  if (isRecord(related) && idOf(storedValuesOf(mapping, referenced, related)) === idOf(values))
    return
  setRelated(target, relation, values.includes(null) ? null : stubFor(mapping, relation, values))
}

/** An object that holds only what the relation's columns point at. */
export function stubFor(mapping: TreeMapping, relation: Relation, values: Values): ObjectLiteral {
  const referenced = relation.joinColumns.map((column) => column.referencedColumn!)
  const stub = toEntityData(mapping, referenced, values)
  if (relation.isLazy) lazyStubs.add(stub)
  return stub
}

/** TypeORM needs these to write a key, but a lazy relation that holds one would never load. */
const lazyStubs = new WeakSet<object>()

/** Lets the lazy relations that `assignValues` has given a bare key load again. */
export function dropLazyStubs({ metadata }: TreeMapping, entity: ObjectLiteral): void {
  for (const relation of metadata.lazyRelations) {
    // Plain data has no accessor that could load it.
    const isPlain = Object.prototype.propertyIsEnumerable.call(entity, relation.propertyName)
    if (!isPlain && lazyStubs.has(relation.getEntityValue(entity))) unsetRelated(entity, relation)
  }
}

/** Replaces a related value. TypeORM's own setter would merge into the object that is there. */
export function setRelated(target: ObjectLiteral, relation: Relation, value: unknown): void {
  let holder = target
  if (relation.embeddedMetadata) {
    for (const embedded of relation.embeddedMetadata.embeddedMetadataTree)
      holder = holder[embedded.propertyName] ??= embedded.create()
  }
  holder[relation.propertyName] = value
  if (relation.isLazy) holder[`__${relation.propertyName}__`] = value
}

/** Leaves a relation as if it had not been loaded. */
export function unsetRelated(target: ObjectLiteral, relation: Relation): void {
  const { embeddedMetadata, isLazy, propertyName } = relation
  const path = embeddedMetadata?.parentPropertyNames ?? []
  const holder = path.reduce<ObjectLiteral | undefined>((outer, name) => outer?.[name], target)
  const names = isLazy
    ? ["", "has_", "promise_"].map((part) => `__${part}${propertyName}__`)
    : [propertyName]
  for (const name of names) delete holder?.[name]
}

export function toEntityData(
  mapping: TreeMapping,
  columns: readonly Column[],
  values: Values,
): ObjectLiteral {
  const data: ObjectLiteral = {}
  columns.forEach((column, index) =>
    column.setEntityValue(data, toEntityValue(mapping, column, values[index])),
  )
  return data
}

/** Whether a statement's values give the column as SQL, which TypeORM takes from a function. */
export function isComputed(column: Column, values: ObjectLiteral): boolean {
  return typeof column.getEntityValue(values) === "function"
}
