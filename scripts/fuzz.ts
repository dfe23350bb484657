// Feeds damaged files to the readers of typeorm-nested-set/io: npm run fuzz -- [seconds] [seed]
// Each must be read or refused with INVALID_INPUT, and what is read must survive being written.
// No name may get lost without a warning, and random trees must come back from each layout.
import { deepStrictEqual, equal, ok } from "node:assert"
import fc from "fast-check"
import { convertText, parseText } from "../src/io"
import type { ImportFormat, PlainNode, ReadOptions, WriteOptions } from "../src/io"
import { layouts, type Named } from "./fuzz-layouts"

const formats: ImportFormat[] = ["json", "baobab", "csv", "tsv", "paths", "outline"]
const source = `[{"id":1,"name":"Café","note":"a, \\"b\\"\\n","children":[{"id":2,"name":"Tea","note":null,
  "children":[{"id":3,"name":"A > B","note":-1.5e3}]},{"id":4,"name":"=Cups","note":[{}]}]},{"id":5,"name":"Books"}]`
const variations: WriteOptions[] = [
  ...formats.map((format) => ({ format })),
  { format: "csv", layout: "levels" },
  { format: "paths", ids: true },
  { format: "outline", fields: ["id", "name", "note"] },
]
/** The first root has a child, and that a child too. The names are Word1x, Word2x and so on. */
function treesOf(places: number[]): Named[] {
  const lists: Named[][] = [[]]
  for (const place of [0, 1, 2, ...places]) {
    const node = { name: `Word${lists.length}x`, children: [] }
    lists[place % lists.length].push(node)
    lists.push(node.children)
  }
  return lists[0]
}

const samples = [
  source,
  '[{"id":1,"parent":null,"name":"A"},{"id":2,"parent":1,"name":"B"}]',
  '[["id","parent","name"],[1,0,"A"],[2,1,"B"]]',
  "sep=;\nTitle\nid;path;name\n1;A;A\n2;A > B;B\n",
  "# Shop\n- A # first\n\t- B\n├── C\n",
  ...variations.map((to) => convertText(source, { to })),
  ...variations.slice(0, -1).map((to) => convertText(JSON.stringify(treesOf([1, 0])), { to })),
  ...Object.values(layouts).map(({ write }) => write(treesOf([1, 0, 5]))),
].map((text) => Buffer.from(text))

const tokens = [
  ...`" "" \\ \\u , ; | > # [ ] { } : - 0 1 2 1e999 null [] {} id parent name children __proto__`.split(
    " ",
  ),
  ...["## ", "- ", "1. ", "```", "---", "|-- ", "/", ".", '"data":', "Code", "items"],
  ...["\n", "\r", "\t", " ", "  ", " > ", " : ", " # ", "\0", "\ufeff", '"values":', '"version":'],
]
const insertions = fc.oneof(
  { weight: 8, arbitrary: fc.constantFrom(...tokens).map((token) => Buffer.from(token)) },
  { weight: 1, arbitrary: fc.uint8Array({ maxLength: 3 }).map((bytes) => Buffer.from(bytes)) },
)
const place = fc.noBias(fc.nat(9999))
const edit = fc.record({
  at: place,
  cut: fc.nat(6),
  insert: fc.option(insertions, { freq: 3 }),
  from: place,
})
const inputs = fc
  .tuple(fc.constantFrom(...samples), fc.array(edit, { minLength: 1, maxLength: 4 }))
  .map(([sample, edits]) =>
    edits.reduce((bytes, { at, cut, insert, from }) => {
      const [start, copied] = [at, from].map((each) => each % (bytes.length + 1))
      const middle = insert ?? bytes.subarray(copied, copied + (from % 30))
      return Buffer.concat([bytes.subarray(0, start), middle, bytes.subarray(start + cut)])
    }, sample),
  )
const options = fc.oneof(
  { weight: 3, arbitrary: fc.constant<ReadOptions>({}) },
  {
    weight: 1,
    arbitrary: fc.record<ReadOptions>({
      format: fc.constantFrom(...formats),
      missingParents: fc.constantFrom("allow", undefined),
      selfParents: fc.constantFrom("root", undefined),
      separator: fc.constantFrom(undefined, undefined, ".", "/"),
      comments: fc.constantFrom(undefined, false),
    }),
  },
  {
    weight: 1,
    arbitrary: fc.constantFrom<ReadOptions>(
      { codeColumn: "Code" },
      { parentPathColumn: "path" },
      { childrenKeys: ["subs"] },
      ...Object.values(layouts).flatMap((layout) => layout.options ?? []),
    ),
  },
)

const shapeOf = (nodes: PlainNode[]): unknown[] => nodes.map(({ children }) => shapeOf(children))

/** The result, or the message of a proper refusal. Any other error is a finding. */
function attempt<T extends object>(work: () => T): T | string {
  try {
    return work()
  } catch (error) {
    const { code, message } = error as { code?: string; message: string }
    if (code !== "INVALID_INPUT") throw error
    ok(!/[^\P{Cc}\n]/u.test(message), "A message holds a control character.")
    return message
  }
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text)
    return true
  } catch {
    return false
  }
}

/** Each name in the input is somewhere in the result, unless it stands in a comment or a header. */
function checkNothingLost(text: string, roots: PlainNode[]): void {
  const result = JSON.stringify(roots)
  for (const line of text.split(/[\r\n]/).slice(1)) {
    for (const [name] of line.replace(/#.*/, "").matchAll(/(?<!\\)Word\d+x/g)) {
      ok(result.includes(name), `${name} is lost without a warning.`)
    }
  }
}

function checkLayout(name: string, roots: Named[]): void {
  const { write, options } = layouts[name]
  const namesOf = (nodes: PlainNode[]): Named[] =>
    nodes.map((node) => ({
      name: String(node.name ?? node.Name),
      children: namesOf(node.children),
    }))
  deepStrictEqual(namesOf(parseText(write(roots), options).roots), roots)
}

function check(input: Buffer, from: ReadOptions, format: ImportFormat): boolean {
  const text = input.toString()
  if (!/^\ufeff|\0|\cZ$/.test(text)) {
    const asJson = attempt(() => parseText(text, { format: "json" }))
    const isInvalid = typeof asJson === "string" && asJson.includes("Invalid JSON")
    equal(isInvalid, !isJson(text), "The JSON parser disagrees with JSON.parse.")
  }
  const parsed = attempt(() => parseText(input, from))
  if (typeof parsed === "string") return false
  if (parsed.warnings.length === 0 && !from.missingParents) checkNothingLost(text, parsed.roots)
  const written = attempt(() => Buffer.from(convertText(input, { from, to: { format } })))
  if (typeof written !== "string") {
    deepStrictEqual(shapeOf(parseText(written, { format }).roots), shapeOf(parsed.roots))
  }
  return true
}

export function fuzz({ seed, runs }: { seed: number; runs: number }) {
  const counts = { accepted: 0, refused: 0 }
  const property = fc.property(inputs, options, fc.constantFrom(...formats), (input, from, to) => {
    try {
      counts[check(input, from, to) ? "accepted" : "refused"]++
    } catch (cause) {
      throw new Error(`Failed on ${JSON.stringify(input.toString())}: ${cause}`, { cause })
    }
  })
  fc.assert(property, { seed, numRuns: runs })
  const trees = fc.array(fc.nat(), { maxLength: 40, size: "max" }).map(treesOf)
  const sound = fc.property(fc.constantFrom(...Object.keys(layouts)), trees, checkLayout)
  fc.assert(sound, { seed, numRuns: Math.ceil(runs / 10) })
  return counts
}

if (require.main === module) {
  const [seconds = 120, firstSeed = Date.now() % 1e9] = process.argv.slice(2).map(Number)
  const end = Date.now() + seconds * 1000
  const total = { accepted: 0, refused: 0 }
  for (let seed = firstSeed; Date.now() < end; seed++) {
    const { accepted, refused } = fuzz({ seed, runs: 5000 })
    total.accepted += accepted
    total.refused += refused
  }
  console.log(
    `From seed ${firstSeed}: ${total.accepted} read, ${total.refused} refused, no findings.`,
  )
}
