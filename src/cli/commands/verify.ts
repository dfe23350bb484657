import type { Command } from "commander"
import type { Problem } from "../../reads/problems"
import { withTree } from "../choose-tree"
import { exitCodes } from "../failures"
import { examples, treeCommand, type TreeOptions } from "../options"
import { counted, writeResult } from "../output"

const problemsShown = 50

export function addVerify(program: Command): void {
  treeCommand(program, "verify")
    .description("check bounds, depths and parents; exit with 1 if they disagree")
    .option("--rules", "also check orderBy, maxDepth, uniqueAmongSiblings and soft deletion")
    .addHelpText(
      "after",
      examples("verify -d src/data-source.ts", "verify -d dist/data-source.js -e Category --json"),
    )
    .action((_, command: Command) => {
      const options = command.optsWithGlobals<TreeOptions & { rules?: boolean }>()
      return withTree(options, async ({ entity, tree, scope }) => {
        const { ok, problems } = await tree.verify({ scope, rules: options.rules })
        if (!ok) process.exitCode = exitCodes.damaged
        await writeResult(options, { entity, ok, problems }, describe(entity, problems))
      })
    })
}

function* describe(entity: string, problems: Problem[]): Generator<string> {
  for (const { kind, message } of problems.slice(0, problemsShown)) yield `${kind}: ${message}`
  if (problems.length > problemsShown) yield "... --json lists them all."
  yield problems.length === 0
    ? `${entity}: no problems.`
    : `${entity}: ${counted(problems.length, "problem")}. See what "rebuild --dry-run" would do.`
}
