// Each copy of this package has its own queues and locks, so a data source can have only one.
import type { DataSource, EntityMetadata } from "typeorm"
import { declarationOf } from "../mapping/declarations"
import { NestedSetError } from "../shared/errors"
import { treeOf } from "../sql/tree"

/** The same symbol in every copy. */
const claim = Symbol.for("typeorm-nested-set.claim")

export function twoCopies(name: string, problem: string): NestedSetError {
  return new NestedSetError(
    "UNSUPPORTED_INSTALLATION",
    `${problem}. Keep one copy: find them with "npm ls ${name}" or "pnpm why -r ${name}", ` +
      `give every workspace the same version, and run "npm dedupe" or "pnpm dedupe".`,
  )
}

function keptByOtherCopy({ name }: EntityMetadata): NestedSetError {
  const problem = `${name} has the decorator of another copy of typeorm-nested-set, and one data source cannot use two`
  return twoCopies("typeorm-nested-set", problem)
}

/** Any release gives itself away by the repository that it hands out. */
export function checkOneCopy(dataSource: DataSource): void {
  const manager = dataSource.createEntityManager()
  for (const metadata of dataSource.entityMetadatas) {
    if (treeOf(metadata) || declarationOf(metadata.target)) continue
    const repository = manager.getRepository(metadata.target)
    if ("insertAt" in repository && "rebuild" in repository) throw keptByOtherCopy(metadata)
  }
}

/** A class can have the decorators of two copies, one of them through its base class. */
export function claimEntity(metadata: EntityMetadata): void {
  if (claim in metadata) throw keptByOtherCopy(metadata)
  Object.defineProperty(metadata, claim, {})
}
