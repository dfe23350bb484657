import { isUtf8 } from "node:buffer"
import iconv from "iconv-lite"
import { invalidInput, show } from "../../shared/checks"
import { errorAt } from "../input-error"
import type { Context } from "./context"
import { lineAt } from "./lines/lines"

// UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
const byteOrderMarks = [
  ["fffe0000", "utf-32le"],
  ["0000feff", "utf-32be"],
  ["efbbbf", "utf-8"],
  ["fffe", "utf-16le"],
  ["feff", "utf-16be"],
]
const archiveSignatures = /^(504b0304|d0cf11e0|1f8b)/

export function decode(input: Uint8Array, context: Context): { text: string; encoding: string } {
  const bytes = Buffer.from(input.buffer, input.byteOffset, input.byteLength)
  const start = bytes.toString("hex", 0, 4)
  if (archiveSignatures.test(start)) {
    throw invalidInput("The input is a workbook or an archive. Save it as CSV, or unpack it.")
  }
  const marked = byteOrderMarks.find(([mark]) => start.startsWith(mark))?.[1]
  const encoding = marked ?? context.options.encoding ?? detectEncoding(bytes, context)
  if (!iconv.encodingExists(encoding)) throw invalidInput(`Unknown encoding ${show(encoding)}.`)

  const text = iconv.decode(bytes, encoding)
  const damage = text.indexOf("\ufffd")
  // The replacement character may be there in its own right.
  if (damage >= 0 && !bytes.includes(iconv.encode("\ufffd", encoding, { addBOM: false }))) {
    throw wrongEncoding(text, damage, encoding)
  }
  if (damage >= 0 && !/^utf-?(16|32)/i.test(encoding) && !isUtf8(bytes)) {
    throw wrongEncoding(text, damage, encoding)
  }
  return { text, encoding }
}

function detectEncoding(bytes: Buffer, { warnings }: Context): string {
  const zeros = [0, 0]
  const sample = bytes.subarray(0, 4096)
  sample.forEach((byte, index) => (zeros[index % 2] += Number(byte === 0)))
  const [even, odd] = zeros
  if (Math.max(even, odd) > sample.length / 20 && Math.min(even, odd) < Math.max(even, odd) / 4) {
    return odd > even ? "utf-16le" : "utf-16be"
  }
  if (isUtf8(bytes)) return "utf-8"

  const text = bytes.toString("latin1")
  const first = text.search(/[\x80-\xff]/)
  if (!looksWestern(text.slice(first, first + 2 ** 16))) {
    const lenient = bytes.toString()
    throw wrongEncoding(lenient, lenient.indexOf("\ufffd"), "UTF-8")
  }
  warnings.push(
    `Line ${lineAt(text, first)} is not UTF-8, so the input was read as windows-1252. ` +
      "If its letters come out wrong, set the encoding option.",
  )
  return "windows-1252"
}

/** Western text has single accents among ASCII letters; other scripts, and UTF-8, have runs. */
function looksWestern(text: string): boolean {
  const runs = text.match(/[\x80-\xff]+/g)!
  const isOdd = (run: string): boolean => run.length > 2 || isUtf8(Buffer.from(run, "latin1"))
  return runs.filter(isOdd).length <= runs.length / 10
}

function wrongEncoding(text: string, position: number, encoding: string): Error {
  return errorAt(
    lineAt(text, position),
    `The text is not valid ${encoding}. Save it as UTF-8, or set the encoding option, ` +
      'for example to "windows-1251" or "shift_jis".',
  )
}
