import { show } from "../../../shared/checks"
import { pointsAt, pointsElsewhere, type Link, type Table } from "../catalog/table"
import { depthName, rootName } from "./names"
import { mostly, valueOf, type Sample } from "./sample"

/** The parent that the foreign keys and names point out, or the reason why it cannot be told. */
export function declaredParent(table: Table, wanted?: string): Link | undefined | string {
  const names = table.columns.map(({ name }) => name)
  if (wanted !== undefined) {
    return names.includes(wanted) ? linkFrom(table, wanted) : `There is no column ${show(wanted)}.`
  }
  const keys = table.foreignKeys.filter((key) => pointsAt(table, key))
  const named =
    keys.flatMap(({ columns }) => columns).find((name) => /parent/i.test(name)) ??
    names.find((name) => isNamedParent(table, name) && !pointsElsewhere(table, name))
  if (named) return linkFrom(table, named)
  const others = keys.filter(({ columns }) => !rootName.test(columns[0]))
  if (others.length <= 1) return others[0]
  const choices = others.map(({ columns }) => show(columns.at(-1))).join(" or ")
  return `The parent could be ${choices}. Choose with --parent.`
}

/** The column that holds the key of the row whose bounds enclose this one's. */
export function parentByValues({ table, pairs, roots }: Sample, free: string[]): Link | undefined {
  const column = free.find(
    (name) =>
      !depthName.test(name) &&
      mostly(
        pairs,
        ({ child, parent }) => valueOf(child, name) === valueOf(parent, ...table.primary),
      ) &&
      // Below a root, its own key could be a tree id too.
      !roots.some((root) => valueOf(root, name) === valueOf(root, ...table.primary)),
  )
  return column === undefined ? undefined : (linkFrom(table, column) as Link)
}

/** Such as `parent_id`, or `parent_page_id` beside the key `page_id`. */
function isNamedParent({ primary }: Table, name: string): boolean {
  const ending = /^parent_?(.*)$/i.exec(name)?.[1].toLowerCase()
  return (
    /^id_parent$/i.test(name) ||
    ["", "id", "uuid", primary[0].toLowerCase()].some((each) => each === ending)
  )
}

function linkFrom(table: Table, column: string): Link | string {
  return (
    table.foreignKeys.find((key) => pointsAt(table, key) && key.columns.includes(column)) ??
    (table.primary.length === 1
      ? { columns: [column], target: table.name, targetColumns: table.primary }
      : `${show(table.name)} has a composite key, so its parent needs a foreign key.`)
  )
}
