import { printable } from "../../../io/render/printable"

const lineWidth = 100

/** A function as source text, which `literal` writes as it is, and what that text would give. */
export class Code {
  constructor(
    readonly text: string,
    readonly evaluate: (classes: Map<string, object>) => unknown,
  ) {}
}

/** What TypeORM takes for a default that is an expression. */
export function sqlCode(sql: string): Code {
  return new Code(`() => ${literal(sql)}`, () => () => sql)
}

export function classCode(name: string): Code {
  return new Code(`() => ${name}`, (classes) => () => classes.get(name))
}

export function propertyCode(name: string): Code {
  return new Code(`(node) => node.${name}`, () => (node: Record<string, unknown>) => node[name])
}

/** A decorator of TypeORM, or `NestedSet`. Options that are undefined do not count. */
export interface Decorator {
  name: string
  args: unknown[]
  options?: object
  remark?: string
}

export interface Property {
  name: string
  type: string
  decorators: Decorator[]
}

/** A class as data, so that the very same one can be printed and tried. */
export interface EntityClass {
  name: string
  decorators: Decorator[]
  properties: Property[]
}

/** A value as TypeScript. Properties that are undefined are left out. */
export function literal(value: unknown): string {
  if (value instanceof Code) return value.text
  if (Array.isArray(value)) return `[${value.map(literal).join(", ")}]`
  if (typeof value !== "object" || value === null) return printable(JSON.stringify(value))
  return `{ ${propertiesOf(value).join(", ")} }`
}

/** The lines of a decorator. Its options come last, and are left out when there are none. */
export function decoratorLines({ name, args, options = {} }: Decorator): string[] {
  const properties = propertiesOf(options)
  const written = args.map(literal)
  const line = `@${name}(${[...written, ...(properties.length ? [literal(options)] : [])].join(", ")})`
  if (line.length + 2 <= lineWidth || properties.length === 0) return [line]
  return [`@${name}(${[...written, "{"].join(", ")}`, ...properties.map((p) => `  ${p},`), "})"]
}

/** Wrapped line comments. No text can end one early. */
export function comment(text: string): string[] {
  const lines = printable(text).match(/\S.{0,94}(?= |$)|\S+/gu) ?? []
  // TypeScript obeys a comment that begins with "@ts-".
  return lines.map((line) => `// ${line.replace(/^@ts-/, "\\$&")}`)
}

function propertiesOf(object: object): string[] {
  return Object.entries(object)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `${name}: ${literal(value)}`)
}

/** Hands out identifiers, each once. */
export class Names {
  private readonly taken: Set<string>

  constructor(reserved: string[]) {
    this.taken = new Set(reserved)
  }

  take(wish: string): string {
    let name = wish
    for (let number = 2; this.taken.has(name); number++) name = `${wish}${number}`
    this.taken.add(name)
    return name
  }
}

/** Any text as an identifier in camel case. */
export function camelCase(text: string, fallback: string): string {
  const words = text.normalize("NFKC").match(/(?:(?=\p{ID_Continue})[\p{L}\p{M}\p{Nd}])+/gu) ?? []
  const name = words
    .map((word) => (word === word.toUpperCase() ? word.toLowerCase() : word))
    .map((word, index) => (index === 0 ? word[0].toLowerCase() + word.slice(1) : capitalise(word)))
    .join("")
  return /^\p{ID_Start}/u.test(name) ? name : fallback + name
}

export function capitalise(word: string): string {
  return word[0].toUpperCase() + word.slice(1)
}
