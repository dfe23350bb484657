import type { Database } from "../../ormconfig"
import type { Layout } from "../../tests/support/stored-tree"

export const isolationLevels = [
  "READ UNCOMMITTED",
  "READ COMMITTED",
  "REPEATABLE READ",
  "SERIALIZABLE",
] as const
export type Isolation = (typeof isolationLevels)[number]

/** PostgreSQL and SQLite accept READ UNCOMMITTED, but as another name for their weakest level. */
export const levelsOf: Record<Database, readonly Isolation[]> = {
  sqlite: ["SERIALIZABLE"],
  postgres: isolationLevels.slice(1),
  mariadb: isolationLevels,
}

/**
 * The application's entity has uuid keys, a scope, soft deletion and an auditing subscriber.
 * That of pages also has a path column with a unique index, and hooks for descendants.
 * That of comments is the application's, but a soft deletion keeps the descendants.
 */
export const entityKinds = ["bare", "application", "pages", "comments"] as const

export const pathOfPages = { property: "url", from: "name" }

/** One run: a new database, written to by all writers at once, and then checked. */
export interface Scenario {
  database: Database
  isolation: Isolation
  numbering: Layout["numbering"]
  entity: (typeof entityKinds)[number]
  isScoped: boolean
  /** Runs without the lock, and must end corrupt. */
  isControl: boolean
  /** Acknowledged writes, of all writers together. */
  writes: number
  seed: number
  lockTimeout?: number
}

export type Id = number | string

/** A row as the table stores it. */
export interface Row {
  id: Id
  name: string
  parentId: Id | null
  menu: string
  lft: number | string
  deletedAt?: Date | string | null
}

export const table = "node"

export function scopesOf({ isScoped }: Scenario): string[] {
  return isScoped ? ["a", "b", "c"] : ["a"]
}

export function layoutOf({ numbering, isScoped, entity }: Scenario): Layout {
  const deletedAt = entity === "bare" ? undefined : "deletedAt"
  const path = entity === "pages" ? pathOfPages : undefined
  const keepsDescendants = entity === "comments"
  return { table, numbering, line: isScoped ? ["menu"] : [], deletedAt, path, keepsDescendants }
}
