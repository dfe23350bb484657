import { InvalidArgumentError, Option, type Command } from "commander"
import { readRules, writeRules } from "../io/check-options"
import type { ReadOptions, WriteOptions } from "../io"
import { parseCount, parsePair } from "./options"

/** A flag has the name of its option in kebab case, unless a command renames it. */
export type Flags = Record<string, unknown>

export function addReadOptions(command: Command, formatFlag: string): Command {
  return command
    .optionsGroup("Reading the file (what is left out is detected):")
    .addOption(choice(`${formatFlag} <format>`, "its format", readRules.format))
    .option("--encoding <name>", "such as windows-1251 or shift_jis")
    .option("--delimiter <text>", "between columns; \\t is a tab", parseTabs)
    .option("--separator <text>", "between the names of a path, or the parts of a code")
    .option("--id-separator <text>", "between the id and the path of a line", parseTabs)
    .option("--no-id-separator", "the lines have no ids")
    .option("--comments", "a line that starts with # is a comment")
    .option("--no-comments", "a line that starts with # is a name or a heading")
    .option("--header [names]", "names for its columns; alone: an outline has a header", parseList)
    .option("--no-header", "an outline has no header")
    .option("--id-column <header>", "the column that identifies a row")
    .option("--parent-column <header>", "the column with the id of a row's parent")
    .option("--level-columns <headers>", "one column per level, from the roots down", parseList)
    .option("--path-column <header>", "a column of A > B > C")
    .option("--parent-path-column <header>", "a column of paths that end at the parent")
    .option("--code-column <header>", "a column of codes such as 1, 1.1 and 1.2")
    .option("--children-keys <keys>", "where the objects of JSON hold their children", parseList)
    .addOption(
      choice("--self-parents <rule>", "rows that are their own parent", readRules.selfParents),
    )
    .addOption(choice("--missing-parents <rule>", "unknown parents", readRules.missingParents))
    .option("--limits <name=number>", "another limit for bytes, nodes or depth", addToLimits)
}

/** `prefix` keeps apart the flags that reading has too. */
export function addWriteOptions(command: Command, formatFlag: string, prefix = ""): Command {
  const format = "default: by the file's extension, or else json"
  return command
    .optionsGroup("Writing:")
    .addOption(choice(`${formatFlag} <format>`, format, writeRules.format))
    .option("--fields <names>", "the fields to write, with commas between them", parseList)
    .option("--ids", "write ids, also in paths, outlines and level columns")
    .option("--no-ids", "write no ids")
    .option("--label <field>", "the names in paths, outlines and level columns")
    .addOption(choice("--layout <layout>", "the columns of CSV and TSV", writeRules.layout))
    .option(`--${prefix}delimiter <text>`, "between the columns of CSV", parseTabs)
    .option(`--${prefix}separator <text>`, "between the names of a path")
    .option("--indent <spaces>", "for outlines; \\t is a tab", parseIndent)
    .option("--bom", "start with a byte-order mark, for Excel")
    .addOption(choice("--dialect <name>", "for SQL", writeRules.dialect))
    .option("--table <name>", "for SQL")
}

export function readOptionsIn(flags: Flags): ReadOptions {
  return pick(flags, readRules)
}

export function writeOptionsIn(flags: Flags): WriteOptions {
  return pick(flags, writeRules)
}

/** The flags that are options of the library, as its own table of them says. */
export function pick(flags: Flags, rules: object): Flags {
  return Object.fromEntries(Object.entries(flags).filter(([name]) => Object.hasOwn(rules, name)))
}

export function choice(
  flag: string,
  description: string,
  choices: string | readonly string[],
): Option {
  return new Option(flag, description).choices([choices].flat())
}

function parseList(text: string): string[] {
  return text.split(",").map((name) => name.trim())
}

// A tab is hard to type in a shell.
function parseTabs(text: string): string {
  return text.replaceAll("\\t", "\t")
}

function parseIndent(text: string): number | string {
  return parseTabs(text) === "\t" ? "\t" : parseCount(text)
}

function addToLimits(text: string, limits: object | undefined): object {
  const [name, limit] = parsePair(text)
  if (/^\d+$/.test(limit)) return { ...limits, [name]: Number(limit) }
  throw new InvalidArgumentError("Expected a whole number, as in nodes=5000000.")
}
