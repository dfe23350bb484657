import { show } from "../../../shared/checks"
import type { Field, ForestNode } from "../../forest"
import { findField, fold } from "../../names"
import type { Context } from "../context"
import { findLabel, holdsCodes, splitHeader, textIn, valuesIn } from "./columns"
import type { Role, Table } from "./columns"

/** Rows with one column per level, or with a code and a name for each. */
export interface LevelColumns {
  kind: "levels"
  id?: Field
  columns: Field[]
  guess?: string
}

export interface Level {
  name: Field
  code?: Field
}

/** The columns whose headers differ only in a word such as "code" or "name", or in some `other`. */
type Group = { stem: string } & Partial<Record<Role | "bare" | "other", Field>>

const numberedLevel = /^((?:category)?(?:level|lvl|tier|l)|category|cat)(\d+)(?:name)?$/
const subLevels = [
  "main category",
  "category",
  "subcategory",
  "subcategory 1",
  "subcategory 2",
  "subcategory 3",
  "subsubcategory",
  "subsubsubcategory",
]

/** The columns whose headers leave no doubt that they are levels. */
export function findLevels(fields: Field[]): Field[] {
  const numbered = inNumberedOrder(fields, ({ name }) => numberedLevel.exec(fold(name)))
  if (numbered.length > 0) return numbered
  const named = subLevels.flatMap((name) => findField(fields, name) ?? [])
  // Other spellings of the top or of the levels below it are left to `guessLevels`.
  const isSure = ["category", "subcategory"].every((name) => findField(named, name))
  const usual = named.filter(({ name }) => /^(?:sub)*category$/.test(fold(name)))
  return isSure ? named : usual.length > 1 ? usual : []
}

function inNumberedOrder<T>(items: T[], match: (item: T) => string[] | null): T[] {
  const numbered = items.flatMap((item) => {
    const [, stem, number] = match(item) ?? []
    return number ? [{ item, stem, number: Number(number) }] : []
  })
  const levels = numbered.filter(({ stem }) => stem === numbered[0].stem)
  levels.sort((a, b) => a.number - b.number)
  return levels[0]?.number <= 1 ? levels.map(({ item }) => item) : []
}

/** Levels under headers such as "L1 Code", "Sector" and "Subsector", or "Family" and "Family Name". */
export function guessLevels(table: Table, context: Context): LevelColumns | undefined {
  const groups = groupsOf(table.fields)
  const levelsOf = (some: Group[]): LevelColumns | undefined =>
    some.length > 1
      ? { kind: "levels", columns: some.map((g) => (g.name ?? g.bare ?? g.note ?? g.code)!) }
      : undefined
  const titled = levelsOf(inNumberedOrder(groups, ({ stem }) => numberedLevel.exec(stem)))
  if (titled || table.rows.length === 0) return titled

  const pairs = findLabel(table.fields, context) ? [] : groups.filter((g) => pairIn(g, table))
  const guessed =
    levelsOf(findSubLevels(groups)) ??
    levelsOf([pairs, pairs.toReversed()].find((each) => nests(each, table)) ?? [])
  const names = show(guessed?.columns.map(({ name }) => name))
  return guessed && { ...guessed, guess: `The columns ${names} were read as levels.` }
}

function findSubLevels(groups: Group[]): Group[] {
  const baseOf = ({ stem }: Group): string => stem.replace(/^(?:main|top|(?:sub)+)|\d+$/g, "")
  const isSub = ({ stem }: Group): boolean => stem.startsWith("sub")
  const bases = new Set(groups.filter(isSub).map(baseOf))
  const top = groups.find((group) => !isSub(group) && bases.has(baseOf(group)))
  return top ? groups.filter((group) => baseOf(group) === baseOf(top)) : []
}

/** Whether each code stands under one code of the level before it. */
function nests(groups: Group[], table: Table): boolean {
  const codes = groups.map((group) => pairIn(group, table)!.code!)
  return codes.slice(1).every((code, level) => {
    const parents = new Map<string, string>()
    return table.rows.every((row) => {
      const [parent, child] = [textIn(row, codes[level]), textIn(row, code)]
      if (parent && child && !parents.has(child)) parents.set(child, parent)
      return !parent || !child || parents.get(child) === parent
    })
  })
}

function groupsOf(fields: Field[]): Group[] {
  const groups = new Map<string, Group>()
  const headers = fields.map(({ name }) => splitHeader(name))
  // As "Name" does in "Level 1, Name, Level 2, Name".
  const followsEach = (name: string): boolean => {
    const places = [...fields.keys()].filter((at) => fields[at].name === name)
    return places.length > 1 && places.every((at) => headers[at - 1]?.stem)
  }
  let last: Group | undefined
  for (const [at, field] of fields.entries()) {
    const { stem, role = "bare" } = headers[at]
    if (last && stem === "") {
      // A header that is merged over two columns leaves the second without one.
      if (field.name === "") last.note ??= field
      else if (role !== "code" && followsEach(field.name)) last[role] ??= field
    } else if (last && stem.startsWith(last.stem) && /^\D/.test(stem.slice(last.stem.length))) {
      last.other ??= field
    }
    last = stem === "" ? undefined : (groups.get(stem) ?? { stem })
    if (last) groups.set(stem, last).get(stem)![last[role] ? "note" : role] ??= field
  }
  return [...groups.values()]
}

/** The code and the name of a level, if it has both. */
function pairIn(group: Group, { rows }: Table, isBareCode = false): Level | undefined {
  const isWord = (text: string): boolean => /\p{L}/u.test(text)
  const other = group.other && valuesIn(rows, group.other).every(isWord) ? group.other : undefined
  const { bare, code, name = group.note ?? other } = group
  if (code) return (bare ?? name) && { code, name: (bare ?? name)! }
  const isPair = bare && name && hasValues(rows, name) && (isBareCode || holdsCodes(rows, bare))
  return isPair ? { code: bare, name } : undefined
}

function hasValues(rows: ForestNode[], field: Field): boolean {
  return valuesIn(rows, field).length > 0
}

/** The levels that these columns stand for, each with its code if the table has one. */
export function pairLevels(table: Table, columns: Field[]): Level[] {
  const groups = groupsOf(table.fields)
  const remarks = groups.flatMap(({ note, other }) => [note, other])
  const paired = columns.map((column): Level => {
    const group = groups.find(({ bare, code, name, note }) =>
      [bare, code, name, note].includes(column),
    )
    const areBothLevels = [group?.bare, group?.name].every((each) => columns.includes(each!))
    const pair = group && pairIn(group, table, areBothLevels)
    return pair && [pair.name, pair.code].includes(column) ? pair : { name: column }
  })
  const codes = paired.flatMap(({ code }) => code ?? [])
  const areAllCodes =
    codes.length === columns.length &&
    codes.some((code) => valuesIn(table.rows, code).some((text) => /\d/.test(text)))
  const levels = paired.map((level, at): Level => {
    const { name, code } = level
    // "TV" beside its description is a name, and a lone "Category ID" is the id of the row.
    const isName = remarks.includes(name) && code === columns[at] && !areAllCodes
    const isLone = columns.length > 1 && codes.length === 1 && name === columns[at]
    return (isName && splitHeader(code.name).role !== "code") || isLone
      ? { name: columns[at] }
      : level
  })
  return levels.filter(({ name }, at) => levels.findIndex((each) => each.name === name) === at)
}
