import type { DataSource } from "typeorm"

/** What the servers do by themselves soon after a load. */
export async function analyze(source: DataSource): Promise<void> {
  for (const { tableName } of source.entityMetadatas.filter(
    ({ name }) => name !== "nested_set_lock",
  )) {
    if (source.options.type === "postgres") await source.query(`VACUUM ANALYZE ${tableName}`)
    else if (source.options.type !== "better-sqlite3")
      await source.query(`ANALYZE TABLE ${tableName}`)
  }
}
