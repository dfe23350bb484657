import type { ObjectLiteral, TreeRepository } from "typeorm"
import { asBuiltIn, builtInMethods } from "../repository/built-in-reads"
import { treeAt } from "../sql/tree"
import type { Wrapper } from "./wrap"

/** Makes TypeORM's own class, which users' repositories extend, read a decorated entity. */
export const treeRepositoryWrappers = Object.fromEntries(
  builtInMethods.map((name): [string, Wrapper<TreeRepository<ObjectLiteral>>] => [
    name,
    (repository, args, original) =>
      treeAt(repository.manager, repository.target)
        ? asBuiltIn(repository, name, args)
        : original(repository, args),
  ]),
)
