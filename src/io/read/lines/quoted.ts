const escapes: Record<string, string> = { n: "\n", r: "\r", t: "\t", '"': '"', "\\": "\\" }
const spaces = /\s*/y

interface Splitting {
  /** Undefined keeps the line as one value. */
  separator?: string
  /** Whether ` # ` starts a comment. */
  hasComments?: boolean
  /** Splitting stops after one value more than this. */
  most: number
}

/**
 * The values of a line of a path or an outline, trimmed. An empty one is null unless it is quoted.
 * Quotes count only around a whole value, so `12" Vinyl` and `"Best" Buys` need no escaping.
 */
export function splitValues(
  line: string,
  { separator, hasComments, most }: Splitting,
): (string | null)[] {
  const values: (string | null)[] = []
  const commentFrom = (start: number): number => {
    const comment = /\s#(?:\s|$)/g
    comment.lastIndex = Math.max(0, start - 1)
    return (hasComments ? comment.exec(line)?.index : undefined) ?? line.length
  }
  const separatorFrom = (start: number): number => {
    const found = separator === undefined ? -1 : line.indexOf(separator, start)
    return found < 0 ? line.length : found
  }
  const skipSpaces = (start: number): number => {
    spaces.lastIndex = start
    spaces.test(line)
    return spaces.lastIndex
  }

  let limit = hasComments ? commentFrom(0) : line.length
  for (let start = 0; values.length <= most;) {
    // Columns that are lined up with spaces have no empty values.
    if (separator === "  ") start = skipSpaces(start)
    let end = Math.max(start, Math.min(separatorFrom(start), limit))
    let value = line.slice(start, end).trim() || null
    if (value?.[0] === '"') {
      const open = line.indexOf('"', start)
      const close = closingQuote(line, open)
      const after = close < limit ? limit : commentFrom(close + 1)
      const next = Math.min(separatorFrom(close + 1), after)
      if (close < line.length && skipSpaces(close + 1) >= next) {
        value = unescape(line.slice(open + 1, close))
        end = next
        limit = after
      }
    }
    values.push(value)
    if (end >= limit) break
    start = end + separator!.length
  }
  return values
}

function closingQuote(line: string, open: number): number {
  for (let at = open + 1; at < line.length; at++) {
    if (line[at] === "\\" || (line[at] === '"' && line[at + 1] === '"')) at++
    else if (line[at] === '"') return at
  }
  return line.length
}

function unescape(text: string): string {
  return text.replace(/""|\\u([\da-f]{4})|\\([nrt"\\])/gi, (all, code?: string, mark?: string) => {
    if (code) return String.fromCharCode(parseInt(code, 16))
    return mark ? (escapes[mark] ?? all) : '"'
  })
}
