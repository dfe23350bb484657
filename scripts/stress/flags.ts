import { Command, InvalidArgumentError, Option } from "commander"
import { databases, type Database } from "../../ormconfig"
import type { Deployment } from "./deployment"
import { entityKinds, isolationLevels, type Isolation, type Scenario } from "./scenario"

export interface Flags {
  writes: number
  processes: number
  seed: number
  timeout: number
  database: Database[]
  isolation: string[]
  numbering: Scenario["numbering"][]
  entity: Scenario["entity"][]
  scoped: ("no" | "yes")[]
  only?: string
  verbose?: boolean
}

const shortWrites = 240
const fullWrites = 10_000
const controlWrites = 400

const flagValue = (level: Isolation) => level.toLowerCase().replace(" ", "-")

function wholeNumber(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text)
    throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`)
  }
}

function someOf(flag: string, description: string, choices: readonly string[]): Option {
  return new Option(`${flag} <names...>`, description).choices(choices).default(choices, "all")
}

/** Throws a `CommanderError` after printing the help or a mistake. */
export function parseFlags(name: string): Flags {
  const flags = new Command(`npm run ${name} --`)
    .description(
      "Has many processes write to one tree at once, and checks it. See docs/clusters.md.",
    )
    .addOption(new Option("--full", `${fullWrites} writes in each run`).conflicts("writes"))
    .option("--writes <count>", "writes in each run", wholeNumber(100, 1e6), shortWrites)
    .option("--processes <count>", "writing processes", wholeNumber(3, 32), 8)
    .option("--seed <number>", "decides the writers' choices", wholeNumber(0, 2 ** 32), 1)
    .option("--timeout <seconds>", "time limit of each run", wholeNumber(1, 86_400), 1800)
    .addOption(someOf("--database", "databases", databases))
    .addOption(someOf("--isolation", "isolation levels", isolationLevels.map(flagValue)))
    .addOption(someOf("--numbering", "numberings", ["sparse", "dense"]))
    .addOption(
      someOf("--entity", "kinds of entity; only the bare one runs without scopes", entityKinds),
    )
    .addOption(someOf("--scoped", "whether the table has scopes", ["no", "yes"]))
    .option("--only <text>", "only the set-ups whose label has this text")
    .option("--verbose", "print every count of each run")
    .exitOverride()
    .parse()
    .opts<Flags & { full?: boolean }>()
  return flags.full ? { ...flags, writes: fullWrites } : flags
}

/** The runs that the flags leave of a deployment, its control first. */
export function scenariosOf(deployment: Deployment, flags: Flags): Scenario[] {
  const { database, label, levels, lockTimeout } = deployment
  if (!flags.database.includes(database) || !label.includes(flags.only ?? "")) return []
  const common = { database, lockTimeout, seed: flags.seed, writes: flags.writes, isControl: false }
  const tables = flags.entity
    .flatMap((entity) => flags.scoped.map((scoped) => ({ entity, isScoped: scoped === "yes" })))
    .filter(({ entity, isScoped }) => isScoped || entity === "bare")
  const scenarios = levels
    .filter((isolation) => flags.isolation.includes(flagValue(isolation)))
    .flatMap((isolation) =>
      flags.numbering.flatMap((numbering) =>
        tables.map((table) => ({ isolation, numbering, ...table })),
      ),
    )
    .map((variant) => ({ ...common, ...variant }))
  if (!deployment.hasControl || scenarios.length === 0) return scenarios
  // At stricter levels the database's own checks would stand in for the lock.
  const isolation = levels.includes("READ COMMITTED") ? "READ COMMITTED" : levels[0]
  // SQLite's control must end corrupt, which is likeliest where all write to one line.
  const table = database === "sqlite" && { entity: "bare" as const, isScoped: false }
  const control = { ...scenarios[0], ...table, isolation, isControl: true, writes: controlWrites }
  return [control, ...scenarios]
}
