import type { DataSourceOptions } from "typeorm"
import type { Database } from "../ormconfig"
import { createScratchDatabase } from "../scripts/scratch-database"

export async function inScratch<T>(
  database: Database,
  work: (connection: DataSourceOptions) => Promise<T>,
): Promise<T> {
  const scratch = await createScratchDatabase(database)
  try {
    return await work(scratch.options)
  } finally {
    await scratch.drop()
  }
}
