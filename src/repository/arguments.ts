import type { ObjectLiteral } from "typeorm"
import { keyIfSet } from "../mapping/keys"
import type { AnyFindOptions } from "../reads/options"
import type { Reader } from "../reads/reader"
import type { Start } from "../reads/regions"
import { isRecord } from "../shared/checks"

/** Options for the repository's entity, as the layers below take them. */
export function untyped<Options = AnyFindOptions>(options: object | undefined): Options {
  return (options ?? {}) as Options
}

const optionNames = new Set(
  `where select relations order skip take withDeleted cache lock comment transaction loadRelationIds
  loadEagerRelations relationLoadStrategy depth minDepth includeSelf scope siblingOrder keepAncestors
  fromEnd after cumulative batchSize enter leave relation column`.split(/\s+/),
)

/**
 * Reads `(node, options?)` or `(options?)`. Null or undefined in the place of a node is a mistake,
 * such as a lookup that found nothing, and never means all trees.
 */
export function startAndOptions<Options = AnyFindOptions>(
  reader: Reader,
  args: unknown[],
): [Start, Options] {
  const [first, second] = args as [unknown, ObjectLiteral | undefined]
  if (args.length === 0) return [undefined, untyped({})]
  if (second === undefined && isOptions(reader, first)) return [undefined, untyped(first)]
  if (first === undefined && second?.scope) return [undefined, untyped(second)]
  return [reader.keysOf([first]), untyped(second)]
}

function isOptions({ mapping }: Reader, value: unknown): value is object {
  const isPlain =
    isRecord(value) && Object.getPrototypeOf(Object.getPrototypeOf(value) ?? value) === null
  return (
    isPlain &&
    !keyIfSet(mapping, value) &&
    Object.keys(value).every((name) => optionNames.has(name))
  )
}
