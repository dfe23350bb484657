import type { Field } from "./forest"

/** What usually holds the name of a node, best first. */
export const labelNames = ["name", "title", "label"]

export const pathNames = ["path", "full path", "category path", "breadcrumb", "breadcrumbs"]

export const parentNames = ["parent id", "parent", "pid"]

/** A header without its case, spacing and punctuation. */
export function fold(name: string): string {
  return name
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[^\p{L}\p{M}\p{N}]/gu, "")
}

/** The field of the first of these names that there is. An exact spelling beats a loose one. */
export function findField<F extends Pick<Field, "name">>(
  fields: readonly F[],
  ...names: string[]
): F | undefined {
  for (const name of names.filter(Boolean)) {
    const folded = fold(name)
    const found =
      fields.find((field) => field.name === name) ??
      fields.find((field) => folded !== "" && fold(field.name) === folded)
    if (found) return found
  }
  return undefined
}

export function toFields(names: readonly string[]): Field[] {
  return names.map((name, index) => ({ name, index }))
}
