import type { Database } from "../ormconfig"
import { ratio, table } from "./markdown"
import type { Summary } from "./meter"
import { databaseNames, figure, type Results } from "./results"

export type Cell = (ours: Summary, peer: Summary) => string

/** A rare respacing must not turn 4 trips into 4.01. */
const trips = (mean: number): string => figure(Number(mean.toFixed(1)))

const times: Cell = (ours, peer) => ratio(ours.median, peer.median)
const timesAndTrips: Cell = (ours, peer) =>
  `${times(ours, peer)}, ${trips(ours.statements)} / ${trips(peer.statements)} trips`

const layouts: Record<string, [firstColumn: string, cell: Cell]> = {
  everyday: ["Call", timesAndTrips],
  transaction: ["Call", timesAndTrips],
  link: ["Call", timesAndTrips],
  reads: ["Call", times],
  rules: ["Call", times],
  features: ["Call", timesAndTrips],
  writers: [
    "Set-up",
    (ours, peer) =>
      `${ratio(1000 / ours.median, 1000 / peer.median)}, ${trips(ours.underLock)} trips under the lock`,
  ],
  roots: ["Move", (ours) => `${figure(ours.rowsWritten)} rows, ${figure(ours.median)} ms`],
  unrelated: ["Call", times],
  against: ["Call", timesAndTrips],
}

/** A column for each database that the part ran on. `shown` renames a row, or leaves it out. */
export function comparedTable(
  found: Results["compared"][string] | undefined = {},
  firstColumn: string,
  cell: Cell,
  shown: (title: string) => string | undefined = (title) => title,
): string {
  const databases = (Object.keys(databaseNames) as Database[]).filter((name) => found[name])
  const titles = new Set(databases.flatMap((name) => Object.keys(found[name]!)))
  const rows = [...titles].filter(shown).map((title) => [
    shown(title)!,
    ...databases.map((name) => {
      const pair = found[name]![title]
      return pair ? cell(pair.ours, pair.peer!) : "-"
    }),
  ])
  return table([firstColumn, ...databases.map((name) => databaseNames[name])], rows)
}

export function comparedSections({ compared }: Results): Record<string, string> {
  return Object.fromEntries(
    Object.entries(layouts).map(([part, layout]) => [
      part,
      comparedTable(compared[part], ...layout),
    ]),
  )
}
