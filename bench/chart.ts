import type { Database } from "../ormconfig"
import { titleAt } from "./everyday/measure"
import { writeTitles } from "./everyday/writes"
import { databaseNames, figure, type Results } from "./results"

const labelWidth = 170
const panelWidth = 220
const rowHeight = 44
const top = 92
const colours = { ours: "#1a7f5a", peer: "#a9b0b8" }

/** The everyday entity's writes beside the closure table's, for each database, as SVG. */
export function drawChart({ compared }: Results): string {
  const titles = Object.values(writeTitles)
  const rowAt = (index: number): number => top + index * rowHeight
  const labels = titles.map(
    (title, index) =>
      `<text x="${labelWidth - 10}" y="${rowAt(index) + 21}" text-anchor="end">${title.replaceAll("`", "")}</text>`,
  )
  const panels = Object.entries(databaseNames).flatMap(([database, name], panel) => {
    const x = labelWidth + panel * panelWidth
    const bars = titles.flatMap((title, index) => {
      const pair = compared.everyday[database as Database]?.[titleAt(title, 100_000)]
      if (!pair) return []
      // Each pair has its own scale, since one call can take a hundred times as long as another.
      const longest = Math.max(pair.ours.median, pair.peer!.median)
      return (["ours", "peer"] as const).map((side, line) => {
        const time = pair[side]!.median
        const length = Math.max(1, Math.round((time / longest) * (panelWidth - 60)))
        const y = rowAt(index) + 17 * line
        return `<rect x="${x}" y="${y}" width="${length}" height="15" fill="${colours[side]}"/>
<text x="${x + length + 6}" y="${y + 12}">${figure(time)}</text>`
      })
    })
    return [`<text x="${x}" y="${top - 10}" font-weight="bold">${name}</text>`, ...bars]
  })
  const [width, height] = [labelWidth + 3 * panelWidth, rowAt(titles.length) + 4]
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" font-family="sans-serif" font-size="13" fill="#1f2328">
<rect width="100%" height="100%" fill="#fff"/>
<text x="16" y="28" font-size="15" font-weight="bold">The everyday entity at 100,000 nodes: median milliseconds, each pair on its own scale</text>
<rect x="16" y="42" width="12" height="12" fill="${colours.ours}"/><text x="34" y="53">this package</text>
<rect x="136" y="42" width="12" height="12" fill="${colours.peer}"/><text x="154" y="53">TypeORM's closure table</text>
${[...labels, ...panels].join("\n")}
</svg>
`
}
