import { ownLayout } from "../recognise/layouts"
import type { Leftover } from "../recognise/leftovers"
import { canCompare } from "../recognise/rows"
import { literal } from "./code"
import { isUniqueOnBounds } from "./indexes"
import type { EntityPlan } from "./plan"

/** What the reader should check or do before using the entity. */
export function notesFor(plan: EntityPlan): string[] {
  const { dataSource, table, conventions, relations, offeredPath } = plan
  const { layout, parent, scope, path, leftovers, hasUnknownScope, bounds, rebuildFrom } =
    conventions
  const isOwn = layout.name === ownLayout
  return [
    hasUnknownScope &&
      "Bounds repeat: the tree is damaged, or needs a scope option that could not be found.",
    bounds &&
      rebuildFrom === "parents" &&
      "Some rows have no bounds, or bounds that disagree with their parents. A rebuild goes by the parents.",
    !parent &&
      relations.size > Number(conventions.treeId?.holds === "rootKey") + 1 &&
      "The bounds contradict the foreign key to this table. If that is the parent, use --parent.",
    scope.length > 0 && !isOwn && "The scope was inferred from the rows. Check it.",
    table.indexes.some((index) => isUniqueOnBounds(plan, index)) &&
      "Make the index on the bounds non-unique: they pass each other as they shift.",
    !relations.has("parent") &&
      "The parent has another type than the key, so it is a plain column. For a relation, TypeORM would drop the column and add it anew.",
    parent &&
      !canCompare(dataSource, table, parent) &&
      "PostgreSQL cannot compare the parent with the key. First convert it, with ALTER COLUMN ... TYPE ... USING, and inspect again.",
    ...leftovers
      .filter(({ columns }) => !scope.includes(columns[0]))
      .map((leftover) => leftoverNote(plan, leftover)),
    offeredPath &&
      `The column ${literal(path!.column)} will not be kept up to date, unless you add ` +
        `path: ${literal(offeredPath)}. That ${conventions.sample.isWhole ? "would" : "may"} change values that it holds now.`,
    layout.name === "TypeORM closure table" && "The closure table will not be kept up to date.",
    layout.isBuiltIn &&
      'This table was made by @Tree. With compat: "typeorm", your program sees what it saw then.',
    isOwn
      ? 'The rows do not show every option, such as "orderBy" or "maxDepth". Add those you use.'
      : nextStep(plan),
  ].filter((note) => typeof note === "string")
}

function leftoverNote({ properties }: EntityPlan, { columns, resembles }: Leftover): string {
  const names = columns.map(literal).join(" and ")
  const stale = `The column${columns.length > 1 ? "s" : ""} ${names} will not be kept up to date.`
  if (!resembles) return stale
  const [first, second] = columns.map((name) => literal(properties.get(name)))
  const advice = {
    bounds: `If they are bounds, set left: ${first}, right: ${second}`,
    depth: `If it is the depth, set depth: ${first}`,
    treeId: "If it names each row's tree, see the option treeId",
  }
  return `${stale} ${advice[resembles]}.`
}

function nextStep({ conventions, missing }: EntityPlan): string {
  const added = missing.length ? `the columns ${missing.map(literal).join(", ")} and ` : ""
  const commands = { parents: "rebuild", bounds: "rebuild --from bounds" }
  const command = conventions.rebuildFrom ? commands[conventions.rebuildFrom] : "verify"
  return `Add ${added}the lock table in a migration, then run "typeorm-nested-set ${command}".`
}
