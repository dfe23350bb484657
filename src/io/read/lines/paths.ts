import { show } from "../../../shared/checks"
import { errorAt } from "../../input-error"
import { toFields } from "../../names"
import { forTrial, type Context, type Parsed } from "../context"
import { splitPath, treeFromPaths, type PathRow } from "../path-tree"
import { contentLines } from "./comments"
import { withoutReport } from "./drawings"
import { detectIdSeparator, sampleOf, type Line } from "./lines"
import { splitValues } from "./quoted"

/** Lines of `A > B > C`, each led by an id or none. */
export function readPaths(text: string, context: Context): Parsed {
  const sample = sampleOf(contentLines(text, forTrial(context)))
  const idSeparator = context.options.idSeparator ?? detectIdSeparator(sample)
  const fields = toFields(idSeparator ? ["id", "name"] : ["name"])
  const shape = { fields, id: idSeparator ? fields[0] : undefined, label: fields.at(-1)! }
  return treeFromPaths(pathRows(text, idSeparator || undefined, context), shape, context)
}

function* pathRows(
  input: string,
  idSeparator: string | undefined,
  context: Context,
): Generator<PathRow> {
  const all = (): Iterable<Line> => contentLines(input, context)
  // `tree -fi` lists paths, and its summary below them.
  const lines = context.options.separator === "/" ? withoutReport(all, context) : all()
  let isFirst = true
  for (const { text, number: line } of lines) {
    const [id, path] = idSeparator ? splitId(text.trim(), idSeparator) : [undefined, text]
    if (path !== undefined) {
      const names = splitPath(path, context.options.separator, line, context)
      // The bare "/" at the top of a listing names nothing, and is left to the last guard.
      if (names.length > 0) yield { path: names, cells: idSeparator ? [id, ""] : [""], line }
    } else if (isFirst && !text.includes(context.options.separator ?? ">")) {
      context.warnings.push(`Line ${line} was skipped as a title: ${show(text)}.`)
      context.ledger.accept(line)
    } else {
      const expected = `Expected an id, ${show(idSeparator)} and a path, not ${show(text)}.`
      throw errorAt(line, `${expected} If the lines have no ids, set idSeparator to false.`)
    }
    isFirst = false
  }
}

function splitId(text: string, separator: string): [id?: string | null, path?: string] {
  const quoted = /^"(?:[^"\\]|\\.){0,999}"/.exec(text)?.[0] ?? ""
  // Word processors turn the dash into an en dash, and its spaces into ones that do not break.
  const plain = separator === " - " ? text.replace(/\s[-–]\s/, separator) : text
  const end = plain.indexOf(separator, quoted.length)
  if (end < 0) return []
  return [splitValues(text.slice(0, end), { most: 1 })[0], text.slice(end + separator.length)]
}
