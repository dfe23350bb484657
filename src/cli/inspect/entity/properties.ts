import { familyOf, type TableColumn } from "../catalog/table"
import { classCode, literal, propertyCode, type Decorator, type Property } from "./code"
import { describeColumn, type DescribedColumn } from "./column-options"
import { actionsOf } from "./foreign-keys"
import type { EntityPlan } from "./plan"

export function propertiesOf(plan: EntityPlan): Property[] {
  const { table, className, properties, relations } = plan
  const toChildren = { name: "OneToMany", args: [classCode(className), propertyCode("parent")] }
  return [
    ...table.columns
      .filter(({ name }) => properties.has(name))
      .map((column) => columnProperty(plan, column)),
    ...[...relations.keys()].map((name) => relationProperty(plan, name)),
    // Nested results fill it, with a relation or without.
    {
      name: "children",
      type: `${className}[]`,
      decorators: relations.has("parent") ? [toChildren] : [],
    },
  ]
}

function columnProperty(plan: EntityPlan, column: TableColumn): Property {
  const { dataSource, table } = plan
  const name = plan.properties.get(column.name)!
  const { options, valueType, isApproximate } = describeColumn(dataSource, table, column)
  const isNamedByDefault = dataSource.namingStrategy.columnName(name, "", []) === column.name
  const named: DescribedColumn["options"] = {
    name: isNamedByDefault ? undefined : column.name,
    ...options,
  }
  const isDeleteDate = name === "deletedAt" && valueType === "Date" && column.nullable
  // @Tree kept these off the entity too.
  if (plan.conventions.layout.isBuiltIn && /^(nsleft|nsright|mpath)$/.test(name))
    named.select = false
  // On MySQL this decorator would ask for microseconds.
  if (isDeleteDate && familyOf(dataSource) === "mysql") named.precision ??= 0
  const decorator: Decorator = table.primary.includes(column.name)
    ? keyDecorator(plan, column, named)
    : { name: isDeleteDate ? "DeleteDateColumn" : "Column", args: [], options: named }
  if (isApproximate) decorator.remark ??= `TypeORM has no type ${literal(column.type)}.`
  const type = valueType + (column.nullable && valueType !== "unknown" ? " | null" : "")
  return { name, type, decorators: [decorator] }
}

function keyDecorator(
  plan: EntityPlan,
  column: TableColumn,
  options: DescribedColumn["options"],
): Decorator {
  const { generated, type, ...rest } = options
  const decorator = {
    name: "PrimaryGeneratedColumn",
    args: generated === "increment" ? [] : [generated],
  }
  if (generated === "uuid") return { ...decorator, options: rest }
  if (generated && rest.width === undefined)
    return { ...decorator, options: { ...options, generated: undefined } }
  const plain = { name: "PrimaryColumn", args: [], options }
  if (generated || column.fallback || !holdsUuids(plan, column)) return plain

  // TypeORM makes uuids only for the type that it would choose itself, and would change any other.
  const { driver } = plan.dataSource
  const canGenerate =
    familyOf(plan.dataSource) !== "postgres" &&
    driver.normalizeType({ type: "uuid" }) === driver.normalizeType({ type })
  return canGenerate
    ? { ...plain, options: { ...options, generated: "uuid" } }
    : { ...plain, remark: "Give each new row its key, such as crypto.randomUUID()." }
}

function holdsUuids({ table, conventions }: EntityPlan, { name, type }: TableColumn): boolean {
  const uuid = /^\w{8}(-\w{4}){3}-\w{12}$/
  return (
    table.primary.length === 1 &&
    (type === "uuid" || conventions.sample.rows.some((row) => uuid.test(String(row[name]))))
  )
}

function relationProperty(plan: EntityPlan, name: string): Property {
  const { dataSource, className, table, properties } = plan
  const link = plan.relations.get(name)!
  const { columns, targetColumns } = link
  const isByKey = columns.length === 1 && String(targetColumns) === String(table.primary)
  const usualName = dataSource.namingStrategy.foreignKeyName(
    table.name,
    columns,
    table.name,
    targetColumns,
  )
  const joins = columns.map((column, place) => ({
    name: column,
    referencedColumnName: isByKey ? undefined : properties.get(targetColumns[place]),
    foreignKeyConstraintName: place > 0 || link.name === usualName ? undefined : link.name,
  }))
  return {
    name,
    type: `${className} | null`,
    decorators: [
      {
        name: "ManyToOne",
        args: [classCode(className), ...(name === "parent" ? [propertyCode("children")] : [])],
        options: link.onDelete ? actionsOf(link) : { createForeignKeyConstraints: false },
      },
      joins.length === 1
        ? { name: "JoinColumn", args: [], options: joins[0] }
        : { name: "JoinColumn", args: [joins] },
    ],
  }
}
