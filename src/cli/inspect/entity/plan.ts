import type { DataSource } from "typeorm"
import type { NestedSetOptions, OnRemove } from "../../../mapping/options"
import { columnOf, familyOf, pointsAt, type Link, type Table } from "../catalog/table"
import type { Conventions } from "../recognise/conventions"
import { isAsAdded, ownLayout } from "../recognise/layouts"
import { camelCase, capitalise, Names } from "./code"
import { describeColumn } from "./column-options"

/** The entity for a table, before it is written down. */
export interface EntityPlan {
  dataSource: DataSource
  table: Table
  conventions: Conventions
  className: string
  /** The property of each column that the entity declares. */
  properties: Map<string, string>
  /** The relations to the entity itself by property. The parent may be a plain column instead. */
  relations: Map<string, Link>
  options: NestedSetOptions
  /** The option `path`, where taking it would change stored values. */
  offeredPath?: NestedSetOptions["path"]
  /** The columns that the table does not have yet. */
  missing: string[]
}

// What the printed file refers to, or what TypeScript emits for it.
const reservedClasses = [
  ...["Check", "Column", "DeleteDateColumn", "Entity", "Exclusion", "ForeignKey", "Index"],
  ...["JoinColumn", "ManyToOne", "NestedSet", "OneToMany", "PrimaryColumn"],
  ...["PrimaryGeneratedColumn", "Unique", "Array", "Boolean", "Date", "Number", "Object"],
  ...["Promise", "Reflect", "String", "Uint8Array"],
]

export function planEntity(dataSource: DataSource, conventions: Conventions): EntityPlan {
  const { layout, bounds, depth, treeId, path } = conventions
  const { table } = conventions.sample
  const names = propertyNames()
  const hidden = hiddenColumns(conventions)
  const properties = new Map(
    table.columns
      .filter(({ name }) => !hidden.includes(name))
      .map(({ name }) => [name, names.take(propertyFor(name))]),
  )
  const missing: string[] = []
  const columnNames = new Names(table.columns.map(({ name }) => name))
  const addColumn = (wish: string): string => {
    const name = columnNames.take(wish)
    missing.push(name)
    return name
  }
  const propertyOf = (column: string): string => properties.get(column) ?? column

  const parent = conventions.parent ?? {
    columns: table.primary.map((key) => addColumn(`parent_${camelCase(key, "key")}`)),
    target: table.name,
    targetColumns: table.primary,
    onDelete: "NO ACTION",
  }
  // A relation of several columns is the only way to map a parent with a composite key.
  const isRelation =
    !conventions.parent ||
    parent.columns.length > 1 ||
    hasTypesOfKey(dataSource, table, parent) ||
    String(parent.targetColumns) !== String(table.primary)
  const relations = new Map<string, Link>(isRelation ? [["parent", parent]] : [])
  for (const key of table.foreignKeys) {
    if (!pointsAt(table, key) || key === parent || !hasTypesOfKey(dataSource, table, key)) continue
    const stem = camelCase(key.columns.at(-1)!, "related").replace(/(?<=.)Id$/, "")
    relations.set(names.take([...properties.values()].includes(stem) ? `${stem}Node` : stem), key)
  }

  // An added column must not take the name of a property, or it would take the property over.
  const managed = (column: string | undefined, usual: string): string | undefined => {
    const property = column ? propertyOf(column) : addColumn(names.take(usual))
    // Under compat, a declared column is taken over only if the options name it.
    return property === usual && !(layout.isBuiltIn && column) ? undefined : property
  }
  const scope = conventions.scope.map(propertyOf)
  const pathOption = path && {
    property: propertyOf(path.column),
    from: propertyOf(path.from),
    separator: path.separator === "/" ? undefined : path.separator,
  }
  const options: NestedSetOptions = {
    compat: layout.isBuiltIn ? "typeorm" : undefined,
    parent: !isRelation ? propertyOf(parent.columns[0]) : relations.size > 1 ? "parent" : undefined,
    left: managed(bounds?.left, "lft"),
    right: managed(bounds?.right, "rgt"),
    depth: bounds && !depth ? false : managed(depth?.column, "depth"),
    numbering: conventions.numbering,
    scope: scope.length > 1 ? scope : scope[0],
    treeId:
      treeId?.holds === "rootKey"
        ? { property: propertyOf(treeId.column), holds: treeId.holds }
        : treeId && propertyOf(treeId.column),
    path: path?.isExact ? pathOption : undefined,
    onRemove: layout.isBuiltIn ? undefined : onRemoveFor(dataSource, parent, isRelation),
    rootParent: conventions.rootParent,
    rootDepth: conventions.rootDepth || undefined,
    firstBound: conventions.firstBound === 1 ? undefined : conventions.firstBound,
  }
  const className = classFor(withoutPrefix(dataSource, table.name))
  const offeredPath = options.path ? undefined : pathOption
  const plan = { dataSource, table, conventions, className, properties, relations, options }
  return { ...plan, offeredPath, missing }
}

export function propertyNames(): Names {
  return new Names([...Object.getOwnPropertyNames(Object.prototype), "parent", "children"])
}

/** A table's name without the part that the data source adds by itself. */
export function withoutPrefix(
  { options: { entityPrefix = "" } }: DataSource,
  name: string,
): string {
  return name.startsWith(entityPrefix) ? name.slice(entityPrefix.length) : name
}

export function propertyFor(column: string): string {
  const name = camelCase(column, "column")
  return name === "parent" ? "parentId" : name
}

export function classFor(table: string): string {
  const plural = capitalise(camelCase(table, "table"))
  const name = plural.replace(/(?<=..)ies$/, "y").replace(/(?<=..[^sui])s$/, "")
  return reservedClasses.includes(name) ? `${name}Node` : name
}

/** The columns that the decorator adds by itself, and keeps off the entity. */
function hiddenColumns({ layout, sample, depth }: Conventions): string[] {
  if (layout.name !== ownLayout) return []
  const isDepthAdded =
    depth?.column === "depth" &&
    isAsAdded(columnOf(sample.table, "depth"), /^(integer|int(\(11\))?)$/i)
  return ["lft", "rgt", ...(isDepthAdded ? ["depth"] : [])]
}

/** TypeORM gives a relation's column the type of its key, and drops the column to change it. */
function hasTypesOfKey(dataSource: DataSource, table: Table, link: Link): boolean {
  const typeOf = (name: string): string => {
    const { type } = describeColumn(dataSource, table, columnOf(table, name)).options
    return dataSource.driver.normalizeType({ type })
  }
  return link.columns.every((name, place) => typeOf(name) === typeOf(link.targetColumns[place]))
}

/** Only where the decorator would not read the rule off the relation. */
function onRemoveFor(
  dataSource: DataSource,
  { onDelete }: Link,
  isRelation: boolean,
): OnRemove | undefined {
  // MariaDB says RESTRICT of a key that was given no rule.
  if (onDelete === "RESTRICT" && familyOf(dataSource) === "mysql")
    return isRelation ? "cascade" : undefined
  if (isRelation) return undefined
  return onDelete === "SET NULL" ? "detach" : onDelete === "RESTRICT" ? "restrict" : undefined
}
