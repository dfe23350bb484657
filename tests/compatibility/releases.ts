import { readdirSync, readFileSync } from "node:fs"
import { join } from "node:path"

const folder = join(__dirname, "releases")

export const releases = readdirSync(folder)

export const fixturePath = (release: string, name: string) => join(folder, release, name)

export function readFixture(release: string, name: string): string {
  return readFileSync(fixturePath(release, name), "utf8")
}

/** Each statement of a fixture ends a line with a semicolon. */
export function statementsIn(release: string, name: string): string[] {
  return readFixture(release, name).split(";\n").filter(Boolean)
}
