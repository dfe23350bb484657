import type { NestedSetOptions } from "./options"

type Method = (...args: never) => unknown

/** The properties of an entity that hold data, with those of embedded objects three levels down. */
type PropertyOf<T, Above extends unknown[] = []> = {
  [K in keyof T & string]-?: NonNullable<T[K]> extends Method
    ? unknown extends T[K]
      ? K
      : never
    : K | `${K}.${EmbeddedIn<NonNullable<T[K]>, [...Above, K]>}`
}[keyof T & string]

type EmbeddedIn<Value, Above extends unknown[]> = Above["length"] extends 3
  ? never
  : Value extends string | Date | ArrayLike<unknown> | PromiseLike<unknown>
    ? never
    : Value extends object
      ? PropertyOf<Value, Above>
      : never

/** The options that name properties. A column that the package adds keeps its usual name. */
interface NamingOptions<Name extends string> {
  parent?: Name
  left?: Name | "lft"
  right?: Name | "rgt"
  depth?: Name | "depth" | false
  scope?: Name | readonly Name[]
  orderBy?: Readonly<Partial<Record<Name, "ASC" | "DESC">>>
  uniqueAmongSiblings?: Name | readonly Name[]
  treeId?: Name | "treeId" | { property: Name | "treeId"; holds?: "ordinal" | "rootKey" }
  path?: { property: Name; from: Name; separator?: string }
}

/** The options of `@NestedSet<T>()`, in which each name must be a property of `T`. */
export type NestedSetOptionsFor<T> = NamingOptions<PropertyOf<T>> &
  Omit<NestedSetOptions, keyof NamingOptions<string>>
