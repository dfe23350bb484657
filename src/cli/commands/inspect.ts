import type { Command } from "commander"
import type { DataSource } from "typeorm"
import { withDataSource } from "../data-source/connect"
import { findTreeTables, inspectTable, type InspectOptions } from "../inspect/inspect-table"
import { examples, type CommonOptions } from "../options"
import { counted, warn, writeResult } from "../output"

export function addInspect(program: Command): void {
  program
    .command("inspect")
    .description("recognise the tree in an existing table and print its entity")
    .argument("[table]", "without it, list the tables that look like trees")
    .option("--schema <name>", "the PostgreSQL schema; default: that of the data source")
    .option("--parent <column>", "the parent column, if it cannot be told")
    .addHelpText(
      "after",
      examples(
        "inspect -d src/data-source.ts",
        "inspect -d src/data-source.ts categories > src/category.ts",
      ),
    )
    .action((name: string | undefined, _, command: Command) => {
      const options = command.optsWithGlobals<InspectOptions & CommonOptions>()
      // The entities may be missing or half converted, which is why this command is run.
      const withoutEntities = { entities: [], subscribers: [] }
      return withDataSource(options, (source) => inspect(source, name, options), withoutEntities)
    })
}

async function inspect(
  dataSource: DataSource,
  name: string | undefined,
  options: InspectOptions & CommonOptions,
): Promise<void> {
  if (name !== undefined) {
    const inspection = await inspectTable(dataSource, name, options)
    const { length } = inspection.warnings
    // The entity usually goes straight into a file.
    if (length > 0 && !options.json)
      warn(`Read the ${counted(length, "warning")} at the top of the entity before you use it.`)
    return writeResult(options, inspection, inspection.source.trimEnd().split("\n"))
  }
  const trees = await findTreeTables(dataSource, options)
  const lines = trees.map(({ table, layout }) => `${table}: ${layout}`)
  return writeResult(options, { trees }, lines.length ? lines : ["No table looks like a tree."])
}
