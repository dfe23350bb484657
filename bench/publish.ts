import { readFileSync, writeFileSync } from "node:fs"
import { format } from "prettier"
import { drawChart } from "./chart"
import { publishedSections } from "./published-tables"
import type { Results } from "./results"

const page = "docs/performance.md"

/** Replaces what stands between `<!-- name -->` and `<!-- /name -->` for the parts that ran. */
export async function publish(results: Results): Promise<void> {
  let text = readFileSync(page, "utf8")
  for (const [name, table] of Object.entries(publishedSections(results))) {
    if (!results.parts.includes(name)) continue
    const place = new RegExp(`<!-- ${name} -->.*?<!-- /${name} -->`, "s")
    if (!place.test(text)) console.error(`${name}: not published. ${page} has no such markers.`)
    else text = text.replace(place, () => `<!-- ${name} -->\n\n${table}\n\n<!-- /${name} -->`)
  }
  writeFileSync(page, await format(text, { filepath: page, semi: false, printWidth: 100 }))
  if (results.parts.includes("everyday")) writeFileSync("docs/performance.svg", drawChart(results))
}
