// Another copy of TypeORM has none of the wrappers, and may be loaded at any time. What all copies
// share is the store of decorators and the user's schemas, so that is where one is caught.
import { InstanceChecker } from "typeorm"
import { declarationOf } from "../mapping/declarations"
import { twoCopies } from "../repository/other-copy"
import { checkNothingIsMissing, type Wrapper } from "./wrap"

let isOwn = false

/** Runs a synchronous step in which the wrapped TypeORM reads the entities. */
export function asOwnTypeorm<T>(read: () => T): T {
  const wasOwn = isOwn
  isOwn = true
  try {
    return read()
  } finally {
    isOwn = wasOwn
  }
}

function checkReader(entity: string): void {
  checkNothingIsMissing()
  if (isOwn) return
  const problem = `The data source of ${entity} comes from another copy of typeorm than the one that typeorm-nested-set loads`
  throw twoCopies("typeorm", problem)
}

/** Makes `initialize()` fail where another copy builds the metadata of this schema. */
export function refuseOtherTypeorm(target: object): void {
  if (InstanceChecker.isEntitySchema(target)) {
    // Only views have an expression, but TypeORM reads that of every schema.
    const get = (): void => checkReader(target.options.name)
    Reflect.defineProperty(target.options, "expression", {
      get,
      enumerable: false,
      configurable: true,
    })
  }
}

/** The same for a class. */
export const findTree: Wrapper<object> = (storage, args, original) => {
  if (declarationOf(args[0])) checkReader((args[0] as { name: string }).name)
  return original(storage, args)
}
