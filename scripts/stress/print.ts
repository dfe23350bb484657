import type { Outcome } from "./run-scenario"
import type { Scenario } from "./scenario"

/** A control is HARMLESS when it leaves the tree whole: the other runs then prove nothing. */
export type Verdict = "ok" | "FAILED" | "HARMLESS" | "TIMED OUT"

interface Run {
  label: string
  scenario: Scenario
  outcome: Outcome
  verdict: Verdict
  seconds: number
}

const headlines = [
  "writes",
  "audit rows",
  "repeated",
  "out of retries",
  "lock timeouts",
  "unknown",
  "reads",
  "torn reads",
  "torn dirty reads",
]
const mostProblems = 5

export function printRun({ label, scenario, outcome, verdict, seconds }: Run, isVerbose = false) {
  const { isolation, numbering, entity, isScoped, isControl } = scenario
  const { counts, corruption, problems } = outcome
  const kind = entity === "bare" ? isScoped && "scoped" : entity
  const title = [label, isolation, numbering, kind, isControl && "without the lock"]
  const names = isVerbose ? Object.keys(counts).sort() : headlines.filter((name) => counts[name])
  const facts = names.map((name) => `${counts[name]} ${name}`)
  if (isControl) facts.push(corruption ? "corrupt as it must be" : "NOT corrupt")
  facts.push(`${seconds.toFixed(1)} s`)
  console.log(`${verdict.padEnd(4)} ${title.filter(Boolean).join(", ")}: ${facts.join(", ")}`)
  if (verdict === "ok") return
  const lines = [...new Set(corruption ? [corruption, ...problems] : problems)]
  for (const line of lines.slice(0, mostProblems)) console.log(line.replace(/^/gm, "     "))
  if (lines.length > mostProblems) console.log(`     and ${lines.length - mostProblems} more`)
}
