import type { DataSourceOptions } from "typeorm"
import { Category } from "../categories/category.entity.js"
import { Product } from "../categories/product.entity.js"

export function databaseOptions(): DataSourceOptions {
  const { DATABASE_URL: url, SQLITE_FILE: file = "shop.sqlite" } = process.env
  return {
    ...(url ? { type: "postgres", url } : { type: "better-sqlite3", database: file }),
    entities: [Category, Product],
    migrations: [`${import.meta.dirname}/migrations/*.js`],
  }
}
