import "reflect-metadata"
import { DataSource, type DataSourceOptions } from "typeorm"

export const databases = ["sqlite", "postgres", "mariadb"] as const
export type Database = (typeof databases)[number]

const { env } = process

// TypeORM 0.3 is run with the sqlite3 driver, which 1.x no longer has. Only 0.3 has `connect`.
const sqliteDriver =
  env.SQLITE_DRIVER ?? ("connect" in DataSource.prototype ? "sqlite" : "better-sqlite3")

/** How to reach a database. `name` is a database on the server, or a file for SQLite. */
export function connectionOptions(database: Database, name?: string): DataSourceOptions {
  switch (database) {
    case "sqlite":
      if (sqliteDriver === "sqljs") return { type: "sqljs", location: name ?? env.SQLITE_FILE }
      return {
        type: sqliteDriver as "better-sqlite3",
        database: name ?? env.SQLITE_FILE ?? ":memory:",
      }
    case "postgres":
      return {
        type: "postgres",
        host: env.PGHOST ?? "127.0.0.1",
        port: Number(env.PGPORT ?? 5432),
        username: env.PGUSER ?? "postgres",
        password: env.PGPASSWORD,
        database: name ?? env.PGDATABASE ?? "postgres",
        connectTimeoutMS: 30_000,
      }
    case "mariadb":
      return {
        type: env.MYSQL_TYPE === "mysql" ? "mysql" : "mariadb",
        host: env.MYSQL_HOST ?? "127.0.0.1",
        port: Number(env.MYSQL_PORT ?? 3306),
        username: env.MYSQL_USER ?? "root",
        password: env.MYSQL_PASSWORD,
        database: name ?? env.MYSQL_DATABASE ?? "information_schema",
      }
  }
}

/** The example's data source, for `typeorm -d ormconfig.ts`. `DB` picks the database. */
export default new DataSource({
  ...connectionOptions(databases.find((database) => database === env.DB) ?? "sqlite"),
  entities: [`${__dirname}/examples/category.ts`],
})
