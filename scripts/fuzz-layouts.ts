// Writes trees in the layouts that are read but never exported, as other programs and people do.
import type { ReadOptions } from "../src/io"

export interface Named {
  name: string
  children: Named[]
}

/** A node with what the layouts need of its ancestors. `places` count from 1 among siblings. */
interface Entry {
  names: string[]
  places: number[]
  areLast: boolean[]
  name: string
  isLeaf: boolean
}

export interface Layout {
  write(roots: Named[]): string
  options?: ReadOptions
}

function entriesOf(nodes: Named[], above?: Entry): Entry[] {
  return nodes.flatMap(({ name, children }, at) => {
    const entry = {
      name,
      names: [...(above?.names ?? []), name],
      places: [...(above?.places ?? []), at + 1],
      areLast: [...(above?.areLast ?? []), at === nodes.length - 1],
      isLeaf: children.length === 0,
    }
    return [entry, ...entriesOf(children, entry)]
  })
}

function lines(head: string, line: (entry: Entry) => string, foot = ""): Layout {
  return { write: (roots) => `${head}${entriesOf(roots).map(line).join("\n")}\n${foot}` }
}

/** The leaves under columns for each level. Cells that repeat those above are merged, so empty. */
function sheet(titles: (level: number) => string, cells: (entry: Entry, level: number) => string) {
  return (roots: Named[]): string => {
    const leaves = entriesOf(roots).filter(({ isLeaf }) => isLeaf)
    const levels = [...Array(Math.max(2, ...leaves.map(({ names }) => names.length))).keys()]
    const rows = leaves.map((entry, at) =>
      levels.map((level) => {
        const text = cells(entry, level)
        const name = entry.names[level]
        return name && name !== leaves[at - 1]?.names[level] ? text : text.replace(/[^;]/g, "")
      }),
    )
    return [levels.map((level) => titles(level + 1)), ...rows].map((r) => r.join(";")).join("\r\n")
  }
}

function json(object: (node: Named, children: unknown[], level: number) => unknown): Layout {
  const convert = (nodes: Named[], level: number): unknown[] =>
    nodes.map((node) => object(node, convert(node.children, level + 1), level))
  return { write: (roots) => JSON.stringify(convert(roots, 0), null, 1) }
}

function keyed(nodes: Named[]): object {
  const valueOf = ({ children }: Named): unknown =>
    children.every((child) => child.children.length === 0)
      ? children.map(({ name }) => name)
      : keyed(children)
  return Object.fromEntries(nodes.map((node) => [node.name, valueOf(node)]))
}

function drawing(middle: string, last: string, bar: string): (entry: Entry) => string {
  return ({ name, areLast }) => {
    const marks = areLast.map((isLast, level) =>
      level === areLast.length - 1
        ? isLast
          ? last
          : middle
        : isLast
          ? " ".repeat(bar.length)
          : bar,
    )
    return marks.slice(1).join("") + name
  }
}

/** More than the fuzzer's trees have. */
const levels = [...Array(45).keys()]
const code = (places: number[]): string => places.join(".")
const digits = (places: number[]): string => places.map((place) => place + 10).join("")

export const layouts: Record<string, Layout> = {
  "dotted codes": lines("Code,Name\n", (e) => `${code(e.places)},${e.name}`),
  "codes as a path": {
    ...lines("name;nr\n", (e) => `${e.name};${e.places.join("-")}`),
    options: { pathColumn: "nr", separator: "-" },
  },
  "codes that grow": lines("Code\tName\n", (e) => `${digits(e.places)}\t${e.name}`),
  "numbered lines": lines("", (e) => `${code(e.places)}. ${e.name}`),
  "paths as ids": {
    ...lines("id,size\n", (e) => `${e.names.join(".")},1`),
    options: { pathColumn: "id", separator: "." },
  },
  "paths of parents": lines("name,path\n", (e) => `${e.name},${e.names.slice(0, -1).join("/")}`),
  "merged levels": {
    write: sheet(
      (level) => `Level ${level}`,
      ({ names }, level) => names[level] ?? "",
    ),
  },
  "levels with codes": {
    write: sheet(
      (level) => `L${level};L${level} Name`,
      ({ names, places }, level) => `${digits(places.slice(0, level + 1))};${names[level]}`,
    ),
  },
  "levels with one header for names": {
    write: sheet(
      (level) => `Level ${level};Name`,
      ({ names, places }, level) => `${digits(places.slice(0, level + 1))};${names[level]}`,
    ),
  },
  "levels with dashes": lines(`${levels.map((at) => `L${at + 1}`)}\n`, ({ names }) =>
    levels.map((at) => names[at] ?? "-").join(),
  ),
  "slugs of parents": {
    ...lines("name,path\n", (e) => `${e.name},/${e.names.slice(0, -1).join("/").toLowerCase()}`),
    options: { separator: "/" },
  },
  "Word's bullets": lines("", (e) => `${"\t".repeat(e.names.length - 1)}▪\t${e.name}`),
  "short lines": lines("", drawing("|-", "`-", "| ")),
  "another key": json(({ name }, subs) => ({ name, subs })),
  "a key for each level": json(({ name }, list, level) => ({ name, [`rank${level}`]: list })),
  "wrapped nodes": json(({ name }, children) => ({ data: { name }, children })),
  "names as keys": { write: (roots) => JSON.stringify(keyed(roots), null, 1) },
  Markdown: lines("", ({ name, names: { length } }) =>
    length > 2 ? `${"  ".repeat(length - 3)}- ${name}` : `\n${"#".repeat(length)} ${name}`,
  ),
  tree: lines("", drawing("├── ", "└── ", "│   "), "\n2 directories, 1 file\n"),
  "tree in ASCII": lines("", drawing("|-- ", "`-- ", "|   "), "\n2 directories\n"),
  "tree on Windows": lines("Folder PATH listing\n", drawing("+---", "\\---", "|   ")),
}
