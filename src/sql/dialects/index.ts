import type { Driver } from "typeorm"
import { NestedSetError } from "../../shared/errors"
import type { Dialect } from "../dialect"
import { mysql } from "./mysql"
import { postgres } from "./postgres"
import { sqlite } from "./sqlite"
import { sqljs } from "./sqljs"

const dialects: Record<string, Dialect | undefined> = {
  postgres,
  mysql,
  mariadb: mysql,
  sqlite,
  "better-sqlite3": sqlite,
  sqljs,
}

export function dialectOf(driver: Driver): Dialect {
  const { type } = driver.options
  const dialect = dialects[type]
  if (dialect) return dialect
  throw new NestedSetError(
    "UNSUPPORTED_DATABASE",
    `@NestedSet() does not support the database type "${type}". ` +
      `Use one of ${Object.keys(dialects).join(", ")}.`,
  )
}

/**
 * Whether an error is a deadlock, a serialization failure or a busy SQLite file, after which the
 * whole transaction can be run again. It goes by the driver's codes, not by messages.
 *
 * @example
 * ```ts
 * try {
 *   await dataSource.transaction((manager) => manager.save(Category, { name: "Toys" }))
 * } catch (error) {
 *   if (!isRetryable(error)) throw error
 * }
 * ```
 */
export function isRetryable(error: unknown): boolean {
  if (error instanceof NestedSetError) return error.code === "WRITE_CONFLICT"
  if (typeof error !== "object" || error === null) return false
  return [postgres, mysql, sqlite].some((dialect) => dialect.classify(error) === "conflict")
}

/** Whether a `type` in a data source's options is one of the drivers for SQLite. */
export function isSqlite(type: string): boolean {
  return dialects[type]?.isSingleWriter === true
}
