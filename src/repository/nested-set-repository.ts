import type { DataSource, EntityManager, EntityTarget, ObjectLiteral } from "typeorm"
import { declarationOf } from "../mapping/declarations"
import { verify, type VerifyOptions, type VerifyResult } from "../reads/verify"
import { rebuild, type RebuildOptions, type RebuildResult } from "../writes/rebuild/rebuild"
import { originOf, read, write } from "./access"
import { untyped } from "./arguments"
import { WriteMethods } from "./write-methods"

/**
 * The repository of an entity with `@NestedSet()`. `getRepository`, `getTreeRepository` and NestJS's
 * `@InjectRepository` all hand it out, and it can be extended like any other.
 */
export class NestedSetRepository<T extends ObjectLiteral> extends WriteMethods<T> {
  /**
   * Checks the stored rows against each other. It reads one snapshot and takes no lock.
   *
   * @example
   * ```ts
   * await tree.verify() // => { ok: true, problems: [] }
   * ```
   */
  verify(options: VerifyOptions = {}): Promise<VerifyResult> {
    return read(this, (reader) => verify(reader, options))
  }

  /**
   * Numbers the rows from their parents, or derives the parents from the bounds. It holds the lock,
   * and writes only the rows that change.
   *
   * @example
   * ```ts
   * const { changed } = await tree.rebuild({ from: "parents", dryRun: true })
   * changed // => []
   * ```
   */
  rebuild(options?: RebuildOptions<T>): Promise<RebuildResult> {
    return write(this, (writer) => rebuild(writer, untyped(options)))
  }
}

/**
 * The tree repository of a data source, or of the entity manager of a transaction.
 *
 * @example
 * ```ts
 * await dataSource.transaction(async (manager) => {
 *   await getNestedSetRepository(manager, Category).move(audio, { parent: null })
 * })
 * ```
 */
export function getNestedSetRepository<T extends ObjectLiteral>(
  source: DataSource | EntityManager,
  target: EntityTarget<T>,
): NestedSetRepository<T> {
  const repository = source.getRepository(target) as NestedSetRepository<T>
  // Before `initialize()` only the decorator can tell. Otherwise this throws for a plain entity.
  if (!declarationOf(target)) originOf(repository)
  return repository
}
