import type { DataSourceOptions } from "typeorm"
import { Category } from "../categories/category.entity.js"
import { Product } from "../categories/product.entity.js"

export function databaseOptions(): DataSourceOptions {
  const { DATABASE_URL: url, SQLITE_FILE: file = "shop.sqlite" } = process.env
  const entities = [Category, Product]
  return url
    ? { type: "postgres", url, entities, migrations: migrationsOf("postgres") }
    : { type: "better-sqlite3", database: file, entities, migrations: migrationsOf("sqlite") }
}

/** A generated migration is written in one database's SQL, so each has a folder. */
function migrationsOf(database: string): string[] {
  return [`${import.meta.dirname}/migrations/${database}/*.js`]
}
