import { familyOf, type TableIndex } from "../catalog/table"
import type { Decorator } from "./code"
import type { EntityPlan } from "./plan"

/** The indexes and unique constraints, under their own names, by which TypeORM knows them. */
export function indexesOf(plan: EntityPlan): Decorator[] {
  const { dataSource, table } = plan
  // TypeORM does not see a MySQL index that is named after a foreign key, and would add it again.
  const isUnseen = ({ name }: TableIndex): boolean =>
    familyOf(dataSource) === "mysql" && table.foreignKeys.some((key) => key.name === name)
  return table.indexes
    .filter((index) => !isUnseen(index) && !isAddedByTree(plan, index))
    .map((index) => indexDecorator(plan, index))
}

/** Bounds pass each other as they shift, so the decorator refuses such an index. */
export function isUniqueOnBounds(
  { conventions: { bounds } }: EntityPlan,
  { kind, columns }: TableIndex,
): boolean {
  return (
    kind.startsWith("unique") &&
    columns.some((name) => name === bounds?.left || name === bounds?.right)
  )
}

function indexDecorator(plan: EntityPlan, index: TableIndex): Decorator {
  const { name, kind, where, definition } = index
  const columns = index.columns.map((column) => plan.properties.get(column))
  const args = name === undefined ? [columns] : [name, columns]
  if (isUniqueOnBounds(plan, index) && !columns.includes(undefined))
    return { name: "Index", args, options: { where } }
  if (kind === "unique constraint") return { name: "Unique", args }
  if (definition || columns.includes(undefined)) {
    const remark = `Kept as it is: ${definition ?? index.columns.join(", ")}`
    return { name: "Index", args: [name], options: { synchronize: false }, remark }
  }
  const flag = { index: undefined, "unique index": "unique", fulltext: kind, spatial: kind }[kind]
  return { name: "Index", args, options: { ...(flag && { [flag]: true }), where } }
}

function isAddedByTree(plan: EntityPlan, { name, columns }: TableIndex): boolean {
  const { dataSource, table, properties, conventions } = plan
  const { parent, scope, treeId } = conventions
  const leading = [...(parent?.columns ?? []), ...scope, treeId?.column]
  return (
    name === dataSource.namingStrategy.indexName(table.name, columns) &&
    ["lft", "rgt"].some((bound) => bound === columns.at(-1) && !properties.has(bound)) &&
    columns.slice(0, -1).every((column) => leading.includes(column))
  )
}
