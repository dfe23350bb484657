import { readFileSync } from "node:fs"

export interface Example {
  /** The file and line of its opening fence. */
  source: string
  code: string
  isRun: boolean
}

const fixtureNames =
  "dataSource, tree, products, menuItems, electronics, tv, oled, lcd, audio, headphones, books, names"

/** The `ts` blocks of a Markdown file, or of the doc comments in a source file. */
export function readExamples(file: string): Example[] {
  const content = readFileSync(file, "utf8")
  const text = file.endsWith(".ts") ? content.replace(/^ *\* ?/gm, "") : content
  return [...text.matchAll(/^ *```ts( no-run)?\n(.*?)^ *```$/gms)].map((match) => ({
    source: `${file}:${text.slice(0, match.index).split("\n").length}`,
    code: match[2],
    isRun: !match[1],
  }))
}

/** Whether `page` shows the regions of `file` and no other code, apart from white space. */
export function showsRegions(page: string, file: string): boolean {
  const regions = readFileSync(file, "utf8").matchAll(/#region\n(.*?)\/\/ #endregion/gs)
  const squeeze = (parts: string[]): string => parts.join(" ").replace(/\s+/g, " ").trim()
  const shown = readExamples(page).map(({ code }) => code)
  return squeeze(shown) === squeeze([...regions].map(([, code]) => code))
}

/** The example as a module. `implicit` lists, by module, the names that need no import. */
export function toModule({ code }: Example, implicit: Map<string, string[]>): string {
  const importPattern = /^ *import\s[^"]*"[^"]+"$/gm
  const imports = code.match(importPattern) ?? []
  const body = code
    .replace(importPattern, "")
    .replace(/^export default /gm, "void ")
    .replace(/^export /gm, "")
    .replace(/^\s*;?(\S.*) \/\/ => (.*)$/gm, ";assertEqual($1, $2)")
  const used = new Set(body.match(/\w+/g))
  const taken = new Set(imports.join().match(/\w+/g))
  const added = [...implicit].map(([module, names]) => {
    const needed = names.filter((name) => used.has(name) && !taken.has(name))
    for (const name of needed) taken.add(name)
    return `import { ${needed.join(", ")} } from "${module}"`
  })
  return `import { deepStrictEqual } from "node:assert"
import type { openFixture } from "./docs-fixture"
${[...imports, ...added].join("\n")}
const assertEqual: (actual: unknown, expected: unknown) => void = deepStrictEqual
export async function run({ ${fixtureNames} }: Awaited<ReturnType<typeof openFixture>>) {{
${body}
}}`
}
