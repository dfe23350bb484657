import { DataSource, type DataSourceOptions } from "typeorm"
import { readRows } from "../../tests/support/stored-tree"
import { table, type Row } from "./scenario"

export async function withSource<T>(
  options: DataSourceOptions,
  work: (source: DataSource) => Promise<T>,
): Promise<T> {
  const source = await new DataSource(options).initialize()
  try {
    return await work(source)
  } finally {
    await source.destroy()
  }
}

/** The whole table, by name, which unlike a uuid follows from the seed. */
export async function storedRows(source: DataSource): Promise<Row[]> {
  const rows: Row[] = await readRows(source, table)
  return rows.sort((a, b) => a.name.localeCompare(b.name))
}
