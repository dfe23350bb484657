// A writer's climb by the parent column alone, which must hold whatever the bounds say.
import type { Values } from "../mapping/values"
import { keyNames } from "./pair-parts"
import { safeLevels } from "./recursion"
import { list, nothing, or, raw, sql, type Sql } from "./sql"
import type { TreeTable } from "./tree-table"

const up = raw("ns_climb")
const row = raw("ns_step")
const end = raw("ns_stop")

/** Where a climb counts its steps, only their number ends it on a cycle. */
const mostSteps = raw("1000")

export interface Climb {
  /** The key of the row to start above. */
  from: Values
  /** The keys of the rows to stop at. */
  stops: Values[]
  /** What ends each SELECT. */
  current: Sql
}

/** A table of the key of the first stop, or of the row at which the server's limit is near. */
function firstStop(table: TreeTable, { from, stops, current }: Climb): Sql {
  const { primary, parent, link } = table.mapping
  const levels = safeLevels(table)
  const keys = list(keyNames(table, "key"))
  const carried = list(table.columns(row, [...primary, ...parent]))
  const steps = levels ? sql`${up}.ns_steps + 1` : raw("0")
  const isStop = or([
    table.isIn(row, primary, stops),
    ...(levels ? [sql`${steps} >= LEAST(${levels}, ${mostSteps})`] : []),
  ])
  const part = (select: Sql): Sql => (current === nothing ? select : sql`(${select}${current})`)
  const first = sql`SELECT ${carried}, 0, 0 FROM ${table.name} ${row}
    WHERE ${table.equals(row, primary, from)}`
  const next = sql`SELECT ${carried}, ${steps}, CASE WHEN ${isStop} THEN 1 ELSE 0 END
    FROM ${up} JOIN ${table.name} ${row}
    ON ${table.match(table.columns(row, link), keyNames(table, "parent", up))}
    WHERE ${up}.ns_stops = 0`
  // UNION drops a row that comes round again.
  return sql`(WITH RECURSIVE ${up} (${keys}, ${list(keyNames(table, "parent"))}, ns_steps, ns_stops)
    AS (${part(first)} UNION ${part(next)}) SELECT ${keys} FROM ${up} WHERE ns_stops = 1) ${end}`
}

/** Holds if the climb is sure to meet no stop. An UPDATE can have it too. */
export function meetsNoStop(table: TreeTable, climb: Climb): Sql {
  return sql`(SELECT COUNT(*) FROM ${firstStop(table, climb)}) = 0`
}

/** What follows FROM to select the row at which the climb has stopped, if it has. */
export function stoppedAt(table: TreeTable, climb: Climb): Sql {
  const { primary } = table.mapping
  return sql`${firstStop(table, climb)} JOIN ${table.name}
    ON ${table.match(table.columns(table.name, primary), keyNames(table, "key", end))}`
}
