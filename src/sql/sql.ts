/** SQL text with its values kept apart, so that a value can only become a bound parameter. */
export class Sql {
  constructor(
    readonly strings: readonly string[],
    readonly values: readonly unknown[],
  ) {}

  /** `bind` receives each value in order and returns its placeholder. */
  toText(bind: (value: unknown) => string): string {
    let text = this.strings[0]
    for (let index = 0; index < this.values.length; index++) {
      const value = this.values[index]
      text += (value instanceof Sql ? value.toText(bind) : bind(value)) + this.strings[index + 1]
    }
    return text
  }
}

/** Interpolates fragments as they are, and anything else as a parameter. */
export function sql(strings: TemplateStringsArray, ...values: unknown[]): Sql {
  return new Sql(singleLine(strings), values)
}

const singleLines = new WeakMap<TemplateStringsArray, string[]>()

function singleLine(strings: TemplateStringsArray): string[] {
  let folded = singleLines.get(strings)
  if (!folded) singleLines.set(strings, (folded = strings.map((s) => s.replace(/\s+/g, " "))))
  return folded
}

/** For keywords and quoted identifiers, never for values. */
export function raw(text: string): Sql {
  return new Sql([text], [])
}

export const nothing = raw("")

export function list(items: readonly unknown[], separator = ", "): Sql {
  if (items.length === 0) return nothing
  return new Sql(["", ...new Array<string>(items.length - 1).fill(separator), ""], items)
}

export function tuple(items: readonly unknown[]): Sql {
  return items.length === 1 ? list(items) : sql`(${list(items)})`
}

/** `(a, b), (c, d)` from the values of all rows in one list, without a fragment for each row. */
export function tuples(values: readonly unknown[], width: number): Sql {
  const strings = new Array<string>(values.length + 1).fill(", ")
  for (let index = width; index < values.length; index += width) strings[index] = "), ("
  strings[0] = "("
  strings[values.length] = ")"
  return new Sql(strings, values)
}

export type OptionalSql = Sql | false | undefined

export function and(...conditions: OptionalSql[]): Sql {
  const given = conditions.filter((condition) => condition && condition !== always)
  return given.length > 0 ? list(given, " AND ") : always
}

export function or(conditions: readonly Sql[]): Sql {
  return conditions.length > 0 ? sql`(${list(conditions, " OR ")})` : never
}

export const always = raw("1 = 1")
export const never = raw("1 = 0")
