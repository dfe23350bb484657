import { readFileSync, writeFileSync } from "node:fs"
import { format } from "prettier"
import { drawChart } from "./chart"
import { partsOf } from "./report"
import type { Results } from "./results"

const page = "docs/performance.md"

/** Replaces what stands between `<!-- name -->` and `<!-- /name -->` for the given tables. */
export async function publish(results: Results, sections: Record<string, string>): Promise<void> {
  let text = readFileSync(page, "utf8")
  for (const [name, table] of Object.entries(sections)) {
    const place = new RegExp(`<!-- ${name} -->.*?<!-- /${name} -->`, "s")
    const lacking = partsOf(name).filter((part) => !results.parts.includes(part))
    if (!place.test(text)) console.error(`${name}: not published. ${page} has no such markers.`)
    else if (lacking.length > 0)
      console.error(`${name}: not published. It also needs ${lacking.join(", ")}.`)
    else text = text.replace(place, () => `<!-- ${name} -->\n\n${table}\n\n<!-- /${name} -->`)
  }
  writeFileSync(page, await format(text, { filepath: page, semi: false, printWidth: 100 }))
  if (results.parts.includes("everyday")) writeFileSync("docs/performance.svg", drawChart(results))
}
