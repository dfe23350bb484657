import { SelectQueryBuilder, type ObjectLiteral, type QueryRunner } from "typeorm"
import { checkChoice } from "../shared/checks"
import { memoize } from "../shared/memoize"
import type { Reader } from "./reader"

type Builder = SelectQueryBuilder<ObjectLiteral>
/** The expression behind each name that the builder selects in order to sort by it. */
type Sorted = Builder & { sortKeys?: Map<string, string> }

/** Adds tree order to a builder. Selecting the columns keeps TypeORM's paging over joins working. */
export function addTreeOrder(
  { mapping, table }: Reader,
  builder: Sorted,
  aliasName: string,
  direction: "ASC" | "DESC",
): void {
  checkChoice("direction", direction, ["ASC", "DESC"])
  if (!("sortKeys" in builder)) {
    const { prototype } = survivingSelect(builder.constructor as typeof SelectQueryBuilder)
    Object.setPrototypeOf(builder, prototype)
  }
  const sortKeys = (builder.sortKeys = new Map(builder.sortKeys))
  for (const column of table.columns(table.quote(aliasName), [...mapping.line, mapping.left])) {
    const name = `ns_order_${sortKeys.size}`
    sortKeys.set(name, column.toText(String))
    builder.addSelect(sortKeys.get(name)!, name).addOrderBy(name, direction)
  }
}

/** The names that still sort, though a later `select()` has dropped them. */
function droppedKeys({ sortKeys, expressionMap }: Sorted): Map<string, string> {
  const { orderBys, selects } = expressionMap
  return new Map(
    [...(sortKeys ?? [])].filter(
      ([name]) => name in orderBys && !selects.some(({ aliasName }) => aliasName === name),
    ),
  )
}

function selectAgain(builder: Sorted): void {
  for (const [name, expression] of droppedKeys(builder)) builder.addSelect(expression, name)
}

/** A subclass, because copies of a builder keep its class and nothing else of ours. */
const survivingSelect = memoize(
  (Base: typeof SelectQueryBuilder) =>
    class extends Base<ObjectLiteral> {
      sortKeys: Sorted["sortKeys"] = undefined

      override clone(): this {
        return Object.assign(super.clone(), { sortKeys: this.sortKeys })
      }

      override getQuery(): string {
        if (this.expressionMap.selectDistinct) selectAgain(this)
        return super.getQuery()
      }

      protected override executeEntitiesAndRawResults(
        runner: QueryRunner,
      ): ReturnType<Builder["getRawAndEntities"]> {
        const { skip, take, joinAttributes } = this.expressionMap
        if ((skip ?? take) !== undefined && joinAttributes.length > 0) selectAgain(this)
        return super.executeEntitiesAndRawResults(runner)
      }

      // Elsewhere the rows get only the columns that were asked for, as a subquery needs.
      protected override createOrderByExpression(): string {
        const { expressionMap } = this
        const { orderBys } = expressionMap
        const dropped = droppedKeys(this)
        expressionMap.orderBys = Object.fromEntries(
          Object.entries(orderBys).map(([name, order]) => [dropped.get(name) ?? name, order]),
        )
        try {
          return super.createOrderByExpression()
        } finally {
          expressionMap.orderBys = orderBys
        }
      }
    },
)
