import * as typeorm from "typeorm"
import { groupBy } from "../../../shared/collections"
import { columnOf, familyOf, pointsAt, type Link } from "../catalog/table"
import { classCode, Names, type Decorator, type EntityClass } from "./code"
import { describeColumn } from "./column-options"
import { classFor, propertyFor, propertyNames, withoutPrefix, type EntityPlan } from "./plan"

export interface ForeignKeys {
  decorators: Decorator[]
  /** TypeORM keeps a foreign key only if it has an entity for the other table. */
  referenced: EntityClass[]
}

/** The foreign keys that are not relations. */
export function foreignKeysOf(plan: EntityPlan): ForeignKeys {
  const { dataSource, table, properties, className } = plan
  const result: ForeignKeys = { decorators: [], referenced: [] }
  const { entityPrefix = "" } = dataSource.options
  // The early releases of TypeORM 0.3 lack the decorator, and no entity can escape the prefix.
  const keys = table.foreignKeys.filter(
    (key) =>
      "ForeignKey" in typeorm &&
      key.target.startsWith(entityPrefix) &&
      ![...plan.relations.values()].includes(key),
  )
  const classNames = new Names([className])
  for (const group of groupBy(keys, (key) => `${key.targetSchema}.${key.target}`).values()) {
    let target = { name: className, properties }
    if (!pointsAt(table, group[0])) {
      const name = classNames.take(`${classFor(withoutPrefix(dataSource, group[0].target))}Key`)
      const names = propertyNames()
      const columns = [...new Set(group.flatMap(({ targetColumns }) => targetColumns))]
      target = {
        name,
        properties: new Map(columns.map((each) => [each, names.take(propertyFor(each))])),
      }
      result.referenced.push(referencedClass(plan, group, name, target.properties))
    }
    result.decorators.push(
      ...group.map((key) => ({
        name: "ForeignKey",
        args: [
          classCode(target.name),
          key.columns.map((column) => properties.get(column)),
          key.targetColumns.map((column) => target.properties.get(column)),
        ],
        options: { name: key.name, ...actionsOf(key) },
      })),
    )
  }
  return result
}

export function actionsOf({ onDelete, onUpdate, deferrable }: Link): object {
  const unlessUsual = (rule?: string): string | undefined =>
    rule === "NO ACTION" ? undefined : rule
  return { onDelete: unlessUsual(onDelete), onUpdate: unlessUsual(onUpdate), deferrable }
}

function referencedClass(
  { dataSource, table }: EntityPlan,
  keys: Link[],
  name: string,
  properties: Map<string, string>,
): EntityClass {
  const [{ target, targetSchema = table.schema }] = keys
  const place = familyOf(dataSource) === "mysql" ? "database" : "schema"
  return {
    name,
    decorators: [
      {
        name: "Entity",
        args: [withoutPrefix(dataSource, target)],
        options: { [place]: targetSchema, synchronize: false },
        remark:
          "Only for the foreign key. If you have an entity for this table, name that instead.",
      },
    ],
    properties: [...properties].map(([column, property]) => {
      const { columns, targetColumns } = keys.find((key) => key.targetColumns.includes(column))!
      const own = columnOf(table, columns[targetColumns.indexOf(column)])
      const { options, valueType } = describeColumn(dataSource, table, own)
      const declared = { name: column, type: options.type, enum: options.enum }
      return {
        name: property,
        type: valueType,
        decorators: [{ name: "PrimaryColumn", args: [], options: declared }],
      }
    }),
  }
}
