import type { DataSourceOptions } from "typeorm"
import { checkRows } from "../../tests/support/stored-tree"
import { createScratchDatabase } from "../scratch-database"
import { findAuditProblems, findUnheardRows, storedAudit } from "./audit"
import { findLostWrites } from "./claims"
import type { Deployment } from "./deployment"
import { disableLockTable } from "./interference"
import { count, messageOf, type Assignment, type Counts, type Report } from "./messages"
import { layoutOf, type Row, type Scenario } from "./scenario"
import { storedRows, withSource } from "./with-source"
import type { Workers } from "./workers"

export interface Outcome {
  counts: Counts
  problems: string[]
  /** What the checker says against the stored rows. */
  corruption?: string
}

/** Runs one scenario on a database of its own, and drops that. */
export async function runScenario(
  scenario: Scenario,
  deployment: Deployment,
  workers: Workers,
): Promise<Outcome> {
  const scratch = await createScratchDatabase(scenario.database)
  try {
    if (scenario.database === "postgres") await configurePostgres(scratch.options, scenario)
    return await runOn(scratch.options, scenario, deployment, workers)
  } finally {
    await scratch.drop()
  }
}

function configurePostgres(scratch: DataSourceOptions, { isolation }: Scenario): Promise<void> {
  return withSource(scratch, async (source) => {
    const set = (setting: string) =>
      source.query(`ALTER DATABASE ${scratch.database} SET ${setting}`)
    await set(`default_transaction_isolation = '${isolation}'`)
    // Callers that write to several scopes deadlock often, and by default each costs a second.
    const [{ is_superuser }] = await source.query("SHOW is_superuser")
    if (is_superuser === "on") await set("deadlock_timeout = '20ms'")
  })
}

async function runOn(
  scratch: DataSourceOptions,
  scenario: Scenario,
  deployment: Deployment,
  workers: Workers,
): Promise<Outcome> {
  const { writers, readers } = workers.start()
  const expectsOutage = Boolean(deployment.outage)
  const direct = { scenario, endpoints: [scratch], index: 0, anchors: [], quota: 0, expectsOutage }
  const endpoints = deployment.endpoints?.(scratch) ?? [scratch]
  const planting = await writers[0].run("plant", direct)
  if (planting.problems.length > 0) return planting
  const anchors = await withSource(scratch, storedRows)
  const countDroppedLocks =
    scenario.isControl && scenario.database !== "sqlite" && (await disableLockTable(scratch))
  await deployment.beforeWrites?.(scratch)

  const assign = (index: number): Assignment => {
    const quota = Math.floor((scenario.writes + index) / writers.length)
    return { ...direct, endpoints, anchors, index, quota }
  }
  let untilOutage = scenario.writes / 2
  const onAcknowledged = (writes: number) => {
    if (untilOutage > 0 && (untilOutage -= writes) <= 0) deployment.outage?.()
  }
  const reading = readers.map((reader, index) => reader.run("read", assign(index)))
  const written = await Promise.all(
    writers.map((writer, index) => writer.run("write", assign(index), onAcknowledged)),
  )
  for (const reader of readers) reader.send({ task: "stop" })
  const { counts, problems } = merge([...written, ...(await Promise.all(reading))])
  problems.push(...((await deployment.afterWrites?.(scratch, counts)) ?? []))

  const rows = await withSource(scratch, storedRows)
  counts.rows = rows.length
  if (countDroppedLocks) counts["dropped locks"] = await countDroppedLocks()
  // Later writes can mend a control's tree. A server's readers see only what was committed.
  const seenEarlier = countDroppedLocks && problems.find((each) => each.startsWith("Torn read"))
  const corruption = findCorruption(rows, scenario) ?? (seenEarlier || undefined)
  if (problems.length === 0 && !corruption) {
    const claims = written.map((report) => report.claims!)
    problems.push(...findLostWrites(rows, anchors, claims, scenario.entity === "comments"))
    if (scenario.entity !== "bare") {
      const audit = await withSource(scratch, storedAudit)
      counts["audit rows"] = audit.length
      problems.push(
        ...findAuditProblems(
          audit,
          claims.map(({ audits }) => audits),
        ),
        ...findUnheardRows(audit, rows),
      )
    }
    problems.push(...(await writers[0].run("verify", direct)).problems)
    if (!counts.reads) problems.push("The readers finished no read.")
  }
  return { counts, problems, corruption }
}

function merge(reports: Report[]): Report {
  const counts: Counts = {}
  for (const report of reports) {
    for (const [name, amount] of Object.entries(report.counts)) count(counts, name, amount)
  }
  return { counts, problems: reports.flatMap(({ problems }) => problems) }
}

function findCorruption(rows: Row[], scenario: Scenario): string | undefined {
  try {
    checkRows(rows, layoutOf(scenario))
  } catch (error) {
    return messageOf(error)
  }
}
