import { readFileSync } from "node:fs"

/** The pages that stand alone. Those of one list are followed in the same project. */
export const tutorials = [["README.md", "docs/recipes.md"], ["docs/getting-started.md"]]

/** What a reader does at one block. `source` is the file and line of its opening fence. */
export type Step = { source: string } & (
  | { kind: "append"; file: string; code: string }
  | { kind: "run"; command: string }
  | { kind: "compare"; output: string }
)

/**
 * A `ts` or `json` block goes at the end of the file that the text last named in backticks.
 * Each line of an `sh` block is a command, and a `text` block is output. `sh no-run` is left out.
 */
export function readSteps(page: string): Step[] {
  const text = readFileSync(page, "utf8")
  const blockOrFileName = /^```([^\n]*)\n(.*?)^```$|`([\w.-]+\.(?:m?ts|json))`/gms
  const steps: Step[] = []
  let file: string | undefined
  for (const { 1: language, 2: code, 3: name, index } of text.matchAll(blockOrFileName)) {
    const source = `${page}:${text.slice(0, index).split("\n").length}`
    if (name) file = name
    else if (language === "text") steps.push({ source, kind: "compare", output: code })
    else if (language === "sh") {
      for (const command of code.trim().split("\n")) steps.push({ source, kind: "run", command })
    } else if (file && ["ts", "json"].includes(language)) {
      steps.push({ source, kind: "append", file, code })
    } else if (language !== "sh no-run") {
      throw new Error(`${source}: the block is of an unknown kind, or no file is named for it`)
    }
  }
  return steps
}
