import { Index } from "typeorm"
import { NodeOptions } from "../support/fixtures"

export type Picker = <T>(choices: readonly T[]) => T

/** The same choices for the same seed. */
export function picker(seed: number): Picker {
  let state = Math.imul(seed + 1, 0x9e3779b1)
  return (choices) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0
    return choices[Math.floor((state / 2 ** 32) * choices.length)]
  }
}

export interface Drawn extends NodeOptions {
  /** The columns of unique indexes that the application has declared. */
  indexes: string[][]
}

/** Each option is drawn by itself, so that any two meet within a few draws. */
export function drawOptions(pick: Picker): Drawn {
  const sometimes = <T>(value: T) => pick([value, undefined])
  const scope = sometimes("menu")
  const softDelete = pick([true, true, false])
  const path = sometimes({ property: "url", from: "name" })
  const maxDepth = pick([undefined, undefined, 3, 4])
  return {
    scope,
    softDelete,
    path,
    maxDepth,
    onSoftRemove: softDelete ? sometimes("keep" as const) : undefined,
    onRemove: pick([undefined, "cascade", "promote", "detach", "restrict"] as const),
    depth: maxDepth ? undefined : pick([undefined, undefined, false] as const),
    treeId: pick([
      undefined,
      undefined,
      "treeId",
      { property: "treeId", holds: "rootKey" },
    ] as const),
    // Without the code, the order of ties would depend on when they are sorted.
    orderBy: pick([undefined, undefined, { name: "ASC", code: "DESC" }] as const),
    uniqueAmongSiblings: pick([undefined, undefined, "name"]),
    descendantHooks: pick([undefined, undefined, true]),
    autoRepair: pick([undefined, undefined, true]),
    indexes: [
      ...(path && pick([true, false]) ? [[...(scope ? [scope] : []), "url"]] : []),
      ...(pick([true, false, false]) ? [["parent", "name"]] : []),
    ],
  }
}

/** A row is known by its `code`, since a write that runs twice uses up keys. */
export function toNodeOptions({ indexes, ...options }: Drawn): NodeOptions {
  return {
    ...options,
    columns: {
      code: { type: "varchar", length: 100, unique: true },
      ...(options.scope && { menu: { type: "varchar", length: 10 } }),
      ...(options.path && { url: { type: "varchar", length: 200 } }),
      ...options.columns,
    },
    decorate: (Node) => indexes.forEach((columns) => Index(columns, { unique: true })(Node)),
  }
}
