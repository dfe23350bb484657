// Gives the undecorated twin the intended differences, with SQL text that no hook hears.
import type { EntityManager } from "typeorm"
import { keeps } from "./program"
import { lineOf, parentOf, subtreeOf, type Row } from "./rows"
import type { Side } from "./side"

/** Stands for an error that only the decorated side would raise. */
export function expectedError(code: string) {
  return Object.assign(new Error(code), { name: "NestedSetError", code })
}

/** atomicity: the transaction that a structural write opens, if it is in none. */
export function inTransaction<T>(manager: EntityManager, work: (m: EntityManager) => Promise<T>) {
  return manager.queryRunner?.isTransactionActive ? work(manager) : manager.transaction(work)
}

/** atomicity: the savepoint that it has otherwise. */
export async function inSavepoint<T>(manager: EntityManager, name: string, work: () => Promise<T>) {
  await manager.query(`SAVEPOINT ${name}`)
  try {
    return await work()
  } catch (error) {
    await manager.query(`ROLLBACK TO SAVEPOINT ${name}`)
    throw error
  }
}

/** subtrees: makes the descendants follow what a call did to the rows that it named. */
export async function followSubtrees(side: Side, manager: EntityManager, before: Row[]) {
  const rows = await side.read(manager)
  const among = (some: Row[]) => `label IN (${some.map(({ label }) => `'${label}'`)})`
  const set = async (some: Row[], column: string, value: string, isNewVersion = true) => {
    const version = side.shape.version && isNewVersion ? ", version = version + 1" : ""
    const assignment = `${side.source.driver.escape(column)} = ${value}${version}`
    if (some.length) await manager.query(`UPDATE node SET ${assignment} WHERE ${among(some)}`)
  }
  const old = (row?: Row) => before.find(({ label }) => label === row?.label)
  const below = (row: Row) => subtreeOf(rows, row).slice(1)
  const isNewlyHidden = (row?: Row) => row?.deletedAt && !old(row)?.deletedAt

  const orphans = rows.filter((row) => row.parentId !== null && !parentOf(rows, row))
  const gone = orphans.flatMap((row) => subtreeOf(rows, row))
  if (gone.length) await manager.query(`DELETE FROM node WHERE ${among(gone)}`)

  const hidden = rows.filter(isNewlyHidden)
  if (hidden.length && !keeps(side.shape)) {
    // A time of its own, by which a recovery finds the rows of this deletion.
    const time = `'${2000 + (++side.deletions % 8000)}-01-01 00:00:00'`
    const visible = hidden.flatMap(below).filter(({ deletedAt }) => !deletedAt)
    await set(hidden, "deletedAt", time, false)
    await set(visible, "deletedAt", time)
  }

  for (const row of rows) {
    const was = old(row)
    if (was?.deletedAt && !row.deletedAt && !keeps(side.shape)) {
      const alike = below(row).filter((each) => String(each.deletedAt) === String(was.deletedAt))
      await set(alike, "deletedAt", "NULL")
    }
    if (was && lineOf(was) !== lineOf(row)) {
      await set(
        below(row),
        side.shape.scope === "owner" ? "menuId" : "menu",
        `'${row.menu}'`,
        false,
      )
    }
  }
}

/** descendantHooks: the calls that the change of the rows stands for. */
export function rowHooksFor(before: Row[], after: Row[]): string[] {
  return before.flatMap(({ label, deletedAt }) => {
    const row = after.find((each) => each.label === label)
    if (row && !row.deletedAt === !deletedAt) return []
    const operation = !row ? "Remove" : deletedAt ? "Recover" : "SoftRemove"
    return [`before${operation} ${label}`, `after${operation} ${label}`]
  })
}
