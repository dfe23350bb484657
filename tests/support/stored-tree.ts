// Reads a tree's table with plain SQL and checks it. It shares no code with src.
import type { DataSource, EntityManager } from "typeorm"

/** Column names, and the conventions that the rows must follow. */
export interface Layout {
  table: string
  numbering: "sparse" | "dense"
  id?: string | string[]
  parent?: string | string[]
  left?: string
  right?: string
  depth?: string | false
  /** The columns that split the table into lines, a tree id included. */
  line?: string[]
  label?: string
  deletedAt?: string
  /** Whether visible rows may lie under hidden ones. */
  keepsDescendants?: boolean
  path?: { property: string; from: string; separator?: string }
  rootParent?: unknown
  rootDepth?: number
  firstBound?: number
}

type Source = DataSource | EntityManager

export async function readRows(source: Source, table: string): Promise<any[]> {
  const { driver } = "driver" in source ? source : source.connection
  const name = table.split(".").map((part) => driver.escape(part))
  return source.query(`SELECT * FROM ${name.join(".")}`)
}

/**
 * Throws unless bounds, parents and depths agree. Resolves to the tree as `A > [B, C]`, with
 * soft-deleted nodes in parentheses and lines separated by ` | `.
 */
export async function checkStoredTree(source: Source, layout: Layout): Promise<string> {
  return checkRows(await readRows(source, layout.table), layout)
}

export function checkRows(rows: any[], layout: Layout): string {
  const lines = new Map<string, any[]>()
  for (const row of rows) {
    const name = JSON.stringify((layout.line ?? []).map((column) => row[column]))
    if (!lines.has(name)) lines.set(name, [])
    lines.get(name)!.push(row)
  }
  const names = [...lines.keys()].sort((a, b) => a.localeCompare(b, "en", { numeric: true }))
  return names.map((name) => checkLine(lines.get(name)!, layout)).join(" | ")
}

function checkLine(rows: any[], layout: Layout): string {
  const { id = "id", parent = "parentId", left = "lft", right = "rgt", depth = "depth" } = layout
  const { label = "name", rootParent = null, rootDepth = 0, firstBound = 1, deletedAt } = layout
  const valuesOf = (row: any, columns: string | string[]) =>
    [columns].flat().map((name) => row[name])
  const fail = (row: any, problem: string) => {
    throw new Error(`Corrupt tree: ${JSON.stringify(row)} ${problem}`)
  }

  for (const row of rows) {
    if (row[left] == null || row[right] == null) fail(row, "has no bounds")
    if (Number(row[left]) >= Number(row[right])) fail(row, "ends before it starts")
  }
  const bounds = rows.flatMap((row) => [
    { at: Number(row[left]), row, opens: true },
    { at: Number(row[right]), row, opens: false },
  ])
  bounds.sort((a, b) => a.at - b.at)

  const open: any[] = []
  let text = ""
  let last = { at: firstBound - 1, row: undefined as any, opens: false }
  for (const bound of bounds) {
    const { at, row, opens } = bound
    if (at <= last.at || at >= 2 ** 52) fail(row, `has the bound ${at} after ${last.at}`)
    if (layout.numbering === "dense" && at !== last.at + 1) fail(row, "follows a gap")
    if (opens) {
      const around = open.at(-1)
      const stored = valuesOf(row, parent)
      const isRight = around
        ? String(stored) === String(valuesOf(around, id))
        : stored.some((value) => String(value) === String(rootParent))
      if (!isRight) fail(row, `lies in ${JSON.stringify(around ?? null)}`)
      if (depth && Number(row[depth]) !== rootDepth + open.length) fail(row, "has a wrong depth")
      if (layout.path) {
        const { property, from, separator = "/" } = layout.path
        const start = around ? around[property] + separator : ""
        if (row[property] !== `${start}${row[from] ?? ""}`) fail(row, "has a wrong path")
      }
      const isHidden = deletedAt && row[deletedAt] !== null
      if (deletedAt && around?.[deletedAt] && !isHidden && !layout.keepsDescendants)
        fail(row, "is visible under a hidden row")
      text +=
        (last.opens ? " > [" : last.row ? ", " : "") + (isHidden ? `(${row[label]})` : row[label])
      open.push(row)
    } else {
      if (open.pop() !== row) fail(row, "crosses another row")
      if (last.row !== row) text += "]"
    }
    last = bound
  }
  return text
}
