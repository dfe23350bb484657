// The few figures that docs/performance.md shows. The benchmark prints all others.
import { comparedTable, type Cell } from "./compared-tables"
import { titleAt } from "./everyday/measure"
import { table } from "./markdown"
import { figure, type Results } from "./results"

const timeAndFactor: Cell = (ours, peer) =>
  `${figure(ours.median)} (${(ours.median / peer.median).toFixed(2)}×)`
const rateAndFactor: Cell = (ours, peer) =>
  `${figure(1000 / ours.median)} (${(peer.median / ours.median).toFixed(2)}×)`

const largeTree = titleAt("", 100_000)
const inLargeTree = (title: string): string | undefined =>
  title.endsWith(largeTree) ? title.slice(0, -largeTree.length) : undefined
const shownPatterns = ["random parents", "appends", "each below the newest", "always the middle"]

export function publishedSections({ compared, rewrites }: Results): Record<string, string> {
  const patterns = Object.entries(rewrites).filter(([name]) => shownPatterns.includes(name))
  return {
    everyday: comparedTable(compared.everyday, "Call", timeAndFactor, inLargeTree),
    link: comparedTable(compared.link, "Call", timeAndFactor, inLargeTree),
    reads: comparedTable(compared.reads, "Call", timeAndFactor),
    features: comparedTable(compared.features, "Call", timeAndFactor),
    writers: comparedTable(compared.writers, "Set-up", rateAndFactor),
    unrelated: comparedTable(compared.unrelated, "Call", timeAndFactor),
    rewrites: table(
      ["Inserts", "Mean", "Worst insert"],
      patterns.map(([name, { mean, worst }]) => [name, figure(mean), figure(worst)]),
    ),
  }
}
