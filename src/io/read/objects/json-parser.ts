import { show } from "../../../shared/checks"
import { errorAt } from "../../input-error"
import { checkLimit, mostColumns, type Context } from "../context"

export interface JsonDocument {
  value: unknown
  lineOf(container: unknown): number
  /** In the order of the text, which an object does not keep for keys such as "2024". */
  keysOf(record: object): string[]
}

type Container = unknown[] | Record<string, unknown>

const literal = /true|false|null|-?(?:0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?/y
const quoteOrEscape = /["\\]/g
/** A node's values may hold objects and arrays too. */
const containersPerNode = 8
const mostInAMap = 2 ** 24 - 1

/**
 * Unlike `JSON.parse`, this knows the line of each object and of each error, stops at the limits,
 * and keeps the digits of a large integer, as a string.
 */
export function parseJson(text: string, context: Context): JsonDocument {
  const lines = new Map<unknown, number>()
  const orders = new Map<unknown, string[]>()
  const keysOf = (record: object): string[] => orders.get(record) ?? Object.keys(record)
  let at = 0
  let line = 1

  const unexpected = (expected: string): Error => {
    const found = at < text.length ? show(text.slice(at, at + 20)) : "the end"
    return errorAt(line, `Invalid JSON: expected ${expected}, but found ${found}.`)
  }
  const peek = (): string => {
    for (; ; at++) {
      const next = text[at]
      if (next === "\n" || (next === "\r" && text[at + 1] !== "\n")) line++
      else if (next !== " " && next !== "\t" && next !== "\r") return next
    }
  }
  const take = (mark: string): boolean => peek() === mark && ++at > 0

  const readString = (): string => {
    quoteOrEscape.lastIndex = at + 1
    while (quoteOrEscape.test(text) && text[quoteOrEscape.lastIndex - 1] === "\\") {
      quoteOrEscape.lastIndex++
    }
    try {
      const value = JSON.parse(text.slice(at, quoteOrEscape.lastIndex)) as string
      at = quoteOrEscape.lastIndex
      return value
    } catch {
      throw unexpected("a closed string with valid escapes")
    }
  }
  const readKey = (): string => {
    if (peek() !== '"') throw unexpected("a name in double quotes")
    const key = readString()
    if (!take(":")) throw unexpected("a colon")
    return key
  }
  const readScalar = (): unknown => {
    if (peek() === '"') return readString()
    literal.lastIndex = at
    const [token, fraction, exponent] = literal.exec(text) ?? []
    if (!token) throw unexpected("a value")
    at += token.length
    const value: unknown = JSON.parse(token)
    const isLarge = typeof value === "number" && !Number.isSafeInteger(value)
    return isLarge && !fraction && !exponent && String(value) !== token ? token : value
  }

  const noteKey = (record: Container, key: string): void => {
    if (Object.hasOwn(record, key)) {
      context.ledger.note(line, "An object has a key twice. Only its last value was read.")
    } else if (orders.has(record) || (key[0] <= "9" && /^\d+$/.test(key))) {
      orders.set(record, keysOf(record)).get(record)!.push(key)
    }
  }

  const open: { container: Container; key?: string; size: number }[] = []
  for (;;) {
    let value: unknown
    const start = peek()
    if (start === "[" || start === "{") {
      const container: Container = start === "[" ? [] : {}
      checkLimit(context, "depth", Math.floor(open.length / 2) - containersPerNode, line)
      checkLimit(context, "nodes", Math.floor(lines.size / containersPerNode), line)
      if (lines.size === mostInAMap) throw errorAt(line, "The JSON has too many objects.")
      // A list of children starts on the line of its node, or near it.
      if (start === "{" || open.at(-1)?.key !== "children") lines.set(container, line)
      at++
      if (!take(start === "[" ? "]" : "}")) {
        open.push({ container, size: 0, key: start === "{" ? readKey() : undefined })
        continue
      }
      value = container
    } else value = readScalar()

    for (;;) {
      const frame = open.at(-1)
      if (!frame) {
        if (peek() !== undefined) throw unexpected("the end")
        return { value, lineOf: (container) => lines.get(container) ?? 1, keysOf }
      }
      checkLimit(context, "nodes", ++frame.size - mostColumns, line)
      if (frame.key !== undefined) noteKey(frame.container, frame.key)
      store(frame.container, frame.key!, value)
      const close = Array.isArray(frame.container) ? "]" : "}"
      if (take(",")) {
        if (close === "}") frame.key = readKey()
        break
      }
      if (!take(close)) throw unexpected(`a comma or ${close}`)
      value = open.pop()!.container
    }
  }
}

function store(container: Container, key: string, value: unknown): void {
  if (Array.isArray(container)) container.push(value)
  else if (key !== "__proto__") container[key] = value
  else Object.defineProperty(container, key, { value, enumerable: true, configurable: true })
}
