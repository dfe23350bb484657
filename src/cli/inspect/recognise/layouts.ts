import { columnOf, type Table, type TableColumn } from "../catalog/table"
import type { Roles } from "./roles"

/** The tool that a table comes from, and what to assume of it while it has no rows. */
export interface Layout {
  name: string
  rootDepth?: number
  firstBound?: number
  isBuiltIn?: boolean
}

interface Signature extends Layout {
  /** For the names of the left bound, the right bound, the depth and the tree id. */
  columns: RegExp
  when?(roles: Roles, table: Table, tables: Table[]): boolean
}

export const ownLayout = "typeorm-nested-set"

// The first that fits is taken.
const signatures: Signature[] = [
  {
    name: ownLayout,
    columns: /^lft rgt /,
    when: (_, table, tables) =>
      ["lft", "rgt"].every((name) => isAsAdded(columnOf(table, name), /^bigint(\(20\))?$/i)) &&
      tables.some(({ name }) => name.endsWith("nested_set_lock")),
  },
  { name: "django-mptt", columns: /^lft rght level tree_id$/ },
  { name: "django-treebeard", columns: /^lft rgt depth tree_id$/, rootDepth: 1 },
  { name: "laravel-nestedset", columns: /^_lft _rgt / },
  { name: "TypeORM nested set", columns: /^nsleft nsright /, isBuiltIn: true },
  { name: "PrestaShop", columns: /^nleft nright / },
  { name: "Doctrine", columns: /^lft rgt (lvl .*|level .*root.*)$/i },
  {
    name: "Joomla",
    columns: /^lft rgt level /,
    when: ({ parent }, table) => Boolean(parent && !columnOf(table, parent.columns[0]).nullable),
    firstBound: 0,
  },
  {
    name: "awesome_nested_set",
    columns: /^lft rgt /,
    when: ({ parent }) => parent?.columns[0] === "parent_id",
  },
  { name: "nested set", columns: /^\S/ },
  {
    name: "TypeORM materialized path",
    columns: /^/,
    when: (_, table) => table.columns.some(({ name }) => name === "mpath"),
    isBuiltIn: true,
  },
  {
    name: "TypeORM closure table",
    columns: /^/,
    when: (_, table, tables) => tables.some(({ name }) => name === `${table.name}_closure`),
    isBuiltIn: true,
  },
  { name: "adjacency list", columns: /^/ },
]

export function layoutOf(roles: Roles, tables: Table[]): Layout {
  const { sample, bounds, depth, treeId } = roles
  const names = [bounds?.left, bounds?.right, depth?.column, treeId?.column].join(" ")
  return signatures.find(
    ({ columns, when }) => columns.test(names) && (when?.(roles, sample.table, tables) ?? true),
  )!
}

/** Whether a column is just as the decorator would add it, so that it need not be declared. */
export function isAsAdded(
  { type, nullable, fallback, comment }: TableColumn,
  added: RegExp,
): boolean {
  return added.test(type) && nullable && !fallback && !comment
}
