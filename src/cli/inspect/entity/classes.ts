import type { EntityClass } from "./code"
import { foreignKeysOf } from "./foreign-keys"
import { indexesOf } from "./indexes"
import { withoutPrefix, type EntityPlan } from "./plan"
import { propertiesOf } from "./properties"

/** The tree's entity, and then the classes that its foreign keys point at. */
export function entityClasses(plan: EntityPlan): EntityClass[] {
  const { dataSource, table, className, options } = plan
  const foreignKeys = foreignKeysOf(plan)
  const withoutRowid = table.extras.includes("WITHOUT ROWID") || undefined
  const decorators = [
    {
      name: "Entity",
      args: [withoutPrefix(dataSource, table.name)],
      options: { schema: table.schema, comment: table.comment, withoutRowid },
    },
    { name: "NestedSet", args: [], options },
    ...indexesOf(plan),
    ...table.checks.map(({ name, kind, expression }) => ({
      name: kind === "check" ? "Check" : "Exclusion",
      args: name === undefined ? [expression] : [name, expression],
    })),
    ...foreignKeys.decorators,
  ]
  return [
    { name: className, decorators, properties: propertiesOf(plan) },
    ...foreignKeys.referenced,
  ]
}
