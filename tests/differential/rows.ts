// Reads what is stored, with plain SQL.
import type { EntityManager } from "typeorm"
import type { Database } from "../../ormconfig"
import { checkRows } from "../support/stored-tree"
import { pathOfNodes } from "./entities"
import { keeps, type Shape } from "./program"

export interface Row {
  id: string
  parentId: string | null
  label: string
  name: string
  note: string | null
  menu?: string
  deletedAt?: unknown
  version?: number
}

export async function readNodes(manager: EntityManager, database: Database): Promise<Row[]> {
  // The SQLite drivers round integers above 2^53.
  const exact = ", CAST(id AS TEXT) AS exact_id, CAST(parentId AS TEXT) AS exact_parent"
  const rows: any[] = await manager.query(`SELECT *${database === "sqlite" ? exact : ""} FROM node`)
  return rows
    .map(({ exact_id, exact_parent, menuId, ...row }) => ({
      ...row,
      id: String(exact_id ?? row.id),
      parentId: row.parentId === null ? null : String(exact_parent ?? row.parentId),
      ...(menuId !== undefined && { menu: String(menuId) }),
    }))
    .sort((a, b) => (a.label < b.label ? -1 : 1))
}

export const parentOf = (rows: Row[], row: Row) => rows.find(({ id }) => id === row.parentId)
export const childrenOf = (rows: Row[], row: Row) => rows.filter((r) => r.parentId === row.id)
export const subtreeOf = (rows: Row[], row: Row): Row[] => [
  row,
  ...childrenOf(rows, row).flatMap((child) => subtreeOf(rows, child)),
]
export const lineOf = (row: Row) => row.menu?.toLowerCase()

/** The user's columns of both tables, a line for each row. */
export async function describeTables(manager: EntityManager, rows: Row[]): Promise<string[]> {
  const audits: { label: string }[] = await manager.query("SELECT label FROM audit")
  const nodes = rows.map((row) => {
    const { label, name, note, menu, version } = row
    const parent = parentOf(rows, row)?.label ?? row.parentId
    const key = /^k|^\d{16}$/.test(row.id) ? row.id : undefined
    const hidden = row.deletedAt ? true : undefined
    return `${label} ${JSON.stringify({ key, parent, name, note, menu, version, hidden })}`
  })
  return [...nodes, ...audits.map(({ label }) => `audit ${label}`).sort()]
}

/** Throws unless the independent checker accepts the rows. */
export function checkTree(rows: Row[], shape: Shape) {
  const { numbering, softDelete, path } = shape
  checkRows(
    rows.map((row) => ({ ...row, line: lineOf(row) })),
    {
      table: "node",
      numbering,
      line: ["line"],
      label: "label",
      path: path ? pathOfNodes : undefined,
      deletedAt: softDelete ? "deletedAt" : undefined,
      keepsDescendants: keeps(shape),
    },
  )
}
