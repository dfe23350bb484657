import { measure, summarize, type Sample, type Summary } from "./meter"

export const rounds = 2400

export interface Entrant {
  name: string
  /** It goes on until it has made this many calls, however long they take. */
  fewestCalls: number
  /** Resolves to "exhausted" when it has nothing left to do. */
  call(round: number): Promise<unknown>
}

/**
 * The entrant that has used the least of its calls and time goes next. So all start and end
 * together, and a slow moment of the machine falls on all alike.
 */
export async function takeTurns(
  entrants: Entrant[],
  seconds: number,
): Promise<Record<string, Summary>> {
  const runs = entrants.map((entrant) => ({
    ...entrant,
    samples: [] as Sample[],
    spent: 0,
    used: 0,
  }))
  for (;;) {
    const run = runs.reduce((least, each) => (each.used < least.used ? each : least))
    if (run.used >= 1) break
    let outcome: unknown
    const sample = await measure(async () => (outcome = await run.call(run.samples.length)))
    if (outcome === "exhausted") {
      run.used = 1
      continue
    }
    const calls = run.samples.push(sample)
    run.spent += sample.milliseconds
    const time = Math.min(run.spent / (1000 * seconds), calls / run.fewestCalls)
    run.used = Math.max(calls / rounds, time)
  }
  const warmed = (samples: Sample[]): Sample[] => samples.slice(Math.floor(samples.length / 3))
  return Object.fromEntries(runs.map(({ name, samples }) => [name, summarize(warmed(samples))]))
}
