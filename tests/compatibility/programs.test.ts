// A program written against a release keeps working. `npm run check:api` keeps api/ true to src.
import { readFileSync } from "node:fs"
import { join } from "node:path"
import * as core from "typeorm-nested-set"
import * as io from "typeorm-nested-set/io"
import * as lookup from "typeorm-nested-set/lookup"
import * as migrations from "typeorm-nested-set/migrations"
import manifest from "../../package.json"
import { exitCodes } from "../../src/cli/failures"
import { createProgram } from "../../src/cli/program"
import { findBreakingChanges } from "./api-changes"
import { spellingsOf } from "./command-line"
import { readFixture, releases } from "./releases"

const entryPoints: Record<string, object> = { core, io, lookup, migrations }

describe.each(releases)("a program for %s", (release) => {
  const surface = JSON.parse(readFixture(release, "surface.json"))

  describe.each(Object.keys(surface.values))("finds in the entry point %s", (entry) => {
    test("every type, option and error code", () => {
      const report = `api/${entry}.api.md`
      const current = readFileSync(join(__dirname, "../..", report), "utf8")
      expect(findBreakingChanges(readFixture(release, report), current)).toEqual([])
    })

    test("every function, class and method", () => {
      expect(surface.values[entry]).not.toEqual([])
      const isMissing = (path: string) => {
        const [name, member] = path.split(".")
        const value = (entryPoints[entry] as any)[name]
        return !value || (member !== undefined && !(member in value.prototype))
      }
      expect(surface.values[entry].filter(isMissing)).toEqual([])
    })
  })

  test("finds the package's paths and its command", () => {
    expect(Object.keys(manifest.exports)).toEqual(expect.arrayContaining(surface.paths))
    expect(Object.keys(manifest.bin)).toEqual(expect.arrayContaining(surface.bin))
  })

  test("finds every command, flag and exit code", () => {
    const spellings = spellingsOf(createProgram())
    expect(surface.spellings.filter((old: string) => !spellings.includes(old))).toEqual([])
    expect(exitCodes).toMatchObject(surface.exitCodes)
  })
})

describe("the comparison of reports", () => {
  const report = readFixture("0.1.0", "api/core.api.md")
  const changesAfter = (text: string, replacement: string) => {
    expect(report).toContain(text)
    return findBreakingChanges(report, report.replaceAll(text, replacement))
  }

  test.each([
    ['"HAS_CHILDREN"', '"HAS_CHILDREN" | "NEW_CODE"'],
    ["retries?: number;", "retries?: number | false; patience?: number;"],
    ["ok: boolean;", "ok: boolean; checked: number;"],
    ["steps: number)", "count: number, options?: object)"],
    ["cause?: unknown;", "cause?: unknown; hint?: string;"],
    ["WriteMethods", "Writes"],
  ])("allows %s to become %s", (text, replacement) => {
    expect(changesAfter(text, replacement)).toEqual([])
  })

  test.each([
    [' | "HAS_CHILDREN"', "", "NestedSetErrorCode changed"],
    ["retries?: number;", "", "NestedSetOptions.retries changed"],
    ["retries?: number;", "retries: number;", "NestedSetOptions.retries changed"],
    ["retries?: number;", "retries?: number; mode: 1;", "NestedSetOptions.mode changed"],
    ["steps: number)", "steps: number, how: string)", "NestedSetRepository.moveBy changed"],
    ["number): Promise<boolean>", "number): Promise<void>", "NestedSetRepository.moveBy changed"],
    ["export function isRetryable", "function isRetryable", "isRetryable is gone"],
    ["extends TreeRepository<T>", "", "NestedSetRepository changed"],
  ])("refuses %j becoming %j", (text, replacement, change) => {
    expect(changesAfter(text, replacement)).toEqual([change])
  })
})
