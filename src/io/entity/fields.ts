import type { ObjectLiteral, Repository } from "typeorm"
import { typeName } from "../../mapping/column-types"
import type { Column, TreeMapping } from "../../mapping/tree-mapping"
import { originOf } from "../../repository/access"
import { invalidInput, show } from "../../shared/checks"
import { findField, labelNames, toFields } from "../names"
import type { StoreOptions } from "../options"
import type { Hints } from "../read/context"

export type Kind =
  | "text"
  | "integer"
  | "decimal"
  | "float"
  | "boolean"
  | "date"
  | "instant"
  | "bytes"
  | "json"
  | "list"
  | "other"

/** A column whose values are exported and imported. */
export interface Property {
  /** Its path, such as `name`, `address.city` or `author.id`. */
  name: string
  column: Column
  kind: Kind
}

const kindsByType: [RegExp, Kind][] = [
  [/^(simple-json|jsonb?)$/, "json"],
  [/^(simple-array|set|cube|vector|halfvec)$/, "list"],
  [/^bool(ean)?$/, "boolean"],
  [/^((tiny|small|medium|big)?int(eger|[248])?|unsigned big int|year)$/, "integer"],
  [/^(decimal|numeric|dec|fixed)$/, "decimal"],
  [/^(float[48]?|real|double( precision)?)$/, "float"],
  [/^date$/, "date"],
  [/^(datetime|timestamp)/, "instant"],
  [/blob$|binary$|^bytea$/, "bytes"],
  [/char|text$|clob/, "text"],
]

function kindOf({ driver }: TreeMapping, column: Column): Kind {
  if (column.isArray) return "list"
  // MySQL has no boolean of its own.
  if (column.type === Boolean) return "boolean"
  const type = typeof column.type === "string" ? column.type : typeName(driver, column)
  return kindsByType.find(([pattern]) => pattern.test(type))?.[1] ?? "other"
}

/** All columns but those that the tree's shape, or the database, determines. */
export function propertiesOf(mapping: TreeMapping): Property[] {
  const isDerived = (column: Column): boolean =>
    mapping.managed.includes(column) ||
    mapping.ownParent.includes(column) ||
    column.isVirtualProperty ||
    Boolean(column.asExpression) ||
    !column.isInsert
  return mapping.metadata.columns
    .filter((column) => column.isPrimary || !isDerived(column))
    .map((column) => ({ name: column.propertyPath, column, kind: kindOf(mapping, column) }))
}

/** By its path, or else by the name of its relation or of its database column. */
export function findProperty(properties: Property[], name: string): Property | undefined {
  const aliases = properties.flatMap((property) => {
    const { databaseName, relationMetadata: relation } = property.column
    const names = relation?.joinColumns.length === 1 ? [relation.propertyPath] : []
    return [...names, databaseName].map((alias) => ({ name: alias, property }))
  })
  return findField(properties, name) ?? findField(aliases, name)?.property
}

export function requireProperty(mapping: TreeMapping, all: Property[], name: string): Property {
  const property = typeof name === "string" ? findProperty(all, name) : undefined
  if (property) return property
  const known = all.map((each) => each.name).join(", ")
  throw invalidInput(`${mapping.name} has no property ${show(name)} to fill. It has ${known}.`)
}

/** The property that names a node. */
export function labelOf(
  mapping: TreeMapping,
  properties: Property[],
  given?: string,
): Property | undefined {
  if (given !== undefined) return requireProperty(mapping, properties, given)
  const texts = properties.filter(
    ({ column, kind }) =>
      kind === "text" &&
      !column.relationMetadata &&
      !column.isDiscriminator &&
      !column.isGenerated &&
      !mapping.scope.includes(column),
  )
  const plain = texts.filter(({ column }) => !column.isPrimary)
  return (
    findField(properties, ...labelNames) ??
    plain.find(({ column }) => !column.isNullable && column.default === undefined) ??
    plain[0] ??
    texts[0]
  )
}

/** The column without its transformer. Files hold the values on the database's side of that. */
export function bareColumn(column: Column): Column {
  return Object.create(column, { transformer: { value: undefined } }) as Column
}

export function hintsOf<T extends ObjectLiteral>(
  repository: Repository<T>,
  { columns = {}, label: given }: StoreOptions<T>,
): Hints {
  const { mapping } = originOf(repository).tree
  const namesOf = (...some: (Column | undefined)[]): string[] => {
    const own = some.flatMap((c) => (c ? [c.propertyPath, c.databaseName, c.propertyName] : []))
    const mapped = Object.keys(columns).filter((header) => own.includes(columns[header]!))
    return [...mapped, ...own]
  }
  const keys = mapping.link.filter((column) => !mapping.scope.includes(column))
  const mappedToParent = Object.keys(columns).filter((header) => columns[header] === "parent")
  const properties = propertiesOf(mapping)
  const headers = toFields(Object.keys(columns))
  const { oneToManyRelations, manyToManyRelations } = mapping.metadata
  return {
    id: keys.length === 1 ? namesOf(keys[0]) : [],
    parent: [...mappedToParent, ...namesOf(...mapping.ownParent)],
    label: namesOf(labelOf(mapping, properties, given)?.column),
    left: namesOf(mapping.left),
    children: [mapping.childrenProperty],
    collections: [...oneToManyRelations, ...manyToManyRelations]
      .map(({ propertyName }) => propertyName)
      .filter((name) => name !== mapping.childrenProperty),
    isSpokenFor: (header) =>
      Boolean(findField(headers, header) ?? findProperty(properties, header)) ||
      properties.some(({ name }) => name.startsWith(`${header}.`)),
    rootParent: mapping.rootParent === null ? undefined : String(mapping.rootParent),
  }
}
