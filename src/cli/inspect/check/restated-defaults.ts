// On PostgreSQL, TypeORM cannot match some defaults however they are declared. It sets them again,
// and for that it drops the indexes on their columns and makes them anew.
import type { Table, TableColumn } from "../catalog/table"

const timeKeyword = /^(CURRENT_(TIMESTAMP|TIME|DATE)|LOCALTIME(STAMP)?)(\(\d\))?$/
const timeInOtherWords = /^SET DEFAULT (now\(\)$|\('now'::text\)::)/

/** Those of the statements that leave the table as it was. */
export function restatements(table: Table, statements: string[]): string[] {
  const restates = (sql: string): boolean =>
    table.columns.some((each) => restatesDefault(sql, each))
  const dropsForNow = (sql: string): boolean =>
    table.indexes.some(
      ({ name, kind }) =>
        sql.startsWith("DROP INDEX ") &&
        sql.endsWith(`"${name}"`) &&
        statements.some((other) => other.startsWith(`CREATE ${kind.toUpperCase()} "${name}" `)),
    )
  return statements.some(restates)
    ? statements.filter((sql) => restates(sql) || dropsForNow(sql))
    : []
}

function restatesDefault(sql: string, { name, fallback, generated }: TableColumn): boolean {
  const [, change] = sql.split(` ALTER COLUMN "${name}" `)
  if (fallback === undefined) return !generated && change === "DROP DEFAULT"
  const isSameButForCast = `SET DEFAULT ${fallback}::`.startsWith(`${change}::`)
  return isSameButForCast || (timeKeyword.test(fallback) && timeInOtherWords.test(change))
}
