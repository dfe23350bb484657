import type { ObjectLiteral, Repository } from "typeorm"
import { checkOptions, readRules, rowRules, storeRules } from "./check-options"
import { hintsOf } from "./entity/fields"
import { storeForest } from "./entity/store"
import type { ImportOptions, ImportResult, ImportRowsOptions } from "./options"
import { readFile, readText } from "./read/input"
import { readRows } from "./read/objects/rows"

/**
 * Adds the trees in a file to a table: all of them, or after an error none. The format, the encoding
 * and the meaning of the columns are detected.
 *
 * @example
 * ```ts
 * import { writeFileSync } from "node:fs"
 * import { importFile } from "typeorm-nested-set/io"
 *
 * writeFileSync("toys.csv", "ID,Parent ID,Name,Note\n1,,Toys,\n2,1,Kites,new\n")
 * const result = await importFile(tree, "toys.csv")
 * result.count // => 2
 * result.ignoredColumns // => ["Note"]
 * ```
 */
export async function importFile<T extends ObjectLiteral>(
  repository: Repository<T>,
  path: string | URL,
  options: ImportOptions<NoInfer<T>> = {},
): Promise<ImportResult<T>> {
  checkOptions("importFile", options, { ...readRules, ...storeRules })
  const forest = await readFile(path, options, hintsOf(repository, options))
  return storeForest(repository, forest, options)
}

/**
 * Like {@link importFile}, for text or bytes such as an upload.
 *
 * @example
 * ```ts
 * import { importText } from "typeorm-nested-set/io"
 *
 * await importText(tree, "Fiction > Crime\nPoetry", { position: { parent: books } })
 * names(await tree.findChildren(books)) // => ["Fiction", "Poetry"]
 * ```
 */
export async function importText<T extends ObjectLiteral>(
  repository: Repository<T>,
  input: string | Uint8Array,
  options: ImportOptions<NoInfer<T>> = {},
): Promise<ImportResult<T>> {
  checkOptions("importText", options, { ...readRules, ...storeRules })
  return storeForest(repository, readText(input, options, hintsOf(repository, options)), options)
}

/**
 * Like {@link importFile}, for rows: objects, such as the result of a query, or arrays under a header.
 *
 * @example
 * ```ts
 * import { importRows } from "typeorm-nested-set/io"
 *
 * const { roots } = await importRows(tree, [
 *   { id: 2, parent_id: 1, name: "Kites" },
 *   { id: 1, parent_id: null, name: "Toys" },
 * ])
 * names(roots[0].children) // => ["Kites"]
 * ```
 */
export async function importRows<T extends ObjectLiteral>(
  repository: Repository<T>,
  rows: readonly object[],
  options: ImportRowsOptions<NoInfer<T>> = {},
): Promise<ImportResult<T>> {
  checkOptions("importRows", options, { ...rowRules, ...storeRules })
  return storeForest(repository, readRows(rows, options, hintsOf(repository, options)), options)
}
