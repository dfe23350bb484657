// Reads what a table is made of from the database itself. It shares no code with src.
import type { DataSource } from "typeorm"
import type { Database } from "../../ormconfig"

const queries: Record<Database, string[]> = {
  // SQLite has no list of checks, and a type means no more to it than its affinity.
  sqlite: [
    `SELECT name, "notnull" OR pk, dflt_value, pk FROM pragma_table_xinfo('things')`,
    `SELECT "from", "table", on_update, on_delete FROM pragma_foreign_key_list('things')`,
    `SELECT iif(origin = 'c', i.name, origin), "unique", partial, seqno, c.name, "desc", coll
      FROM pragma_index_list('things') i, pragma_index_xinfo(i.name) c WHERE c."key"`,
    `SELECT name FROM sqlite_master WHERE type = 'trigger'`,
  ],
  postgres: [
    `SELECT attname, attnum, format_type(atttypid, atttypmod), attnotnull, attcollation, attidentity,
      col_description(attrelid, attnum), pg_get_expr(adbin, adrelid)
      FROM pg_attribute LEFT JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum
      WHERE attrelid = 'things'::regclass AND attnum > 0`,
    "SELECT indexdef FROM pg_indexes WHERE tablename = 'things'",
    "SELECT conname, pg_get_constraintdef(oid) FROM pg_constraint WHERE conrelid = 'things'::regclass",
    "SELECT obj_description('things'::regclass, 'pg_class')",
  ],
  mariadb: ["SHOW CREATE TABLE things"],
}

/** TypeORM writes these defaults of PostgreSQL in other words. */
function inOneSpelling(line: string): string {
  return line
    .replace("now()", "CURRENT_TIMESTAMP")
    .replace("('now'::text)::date", "CURRENT_DATE")
    .replace('"NULL::character varying"', "null")
}

/** A line for each column, index and constraint of the table `things`. */
export async function storedSchema(source: DataSource, database: Database): Promise<string[]> {
  const rows: object[] = []
  for (const query of queries[database]) rows.push(...(await source.query(query)))
  if (database !== "mariadb")
    return rows.map((row) => inOneSpelling(JSON.stringify(Object.values(row))))
  const definition: string = Object.values(rows[0])[1]
  return definition.split(/,?\n/).map((line) => line.replace(/ AUTO_INCREMENT=\d+/, ""))
}
