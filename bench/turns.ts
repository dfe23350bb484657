import { measure, summarize, type Sample, type Summary } from "./meter"

export const rounds = 2400

export interface Entrant {
  name: string
  /** It goes on until it has made this many calls, however long they take. */
  fewestCalls: number
  /** Resolves to "exhausted" when it has nothing left to do. */
  call(round: number): Promise<unknown>
}

/** One call each in turn, so that a slow moment of the machine falls on all alike. */
export async function takeTurns(
  entrants: Entrant[],
  seconds: number,
): Promise<Record<string, Summary>> {
  const runs = entrants.map((entrant) => ({ ...entrant, samples: [] as Sample[], spent: 0 }))
  for (let round = 0; round < rounds; round++) {
    for (const run of runs.map((_, index) => runs[(index + round) % runs.length])) {
      if (run.spent > 1000 * seconds && run.samples.length >= run.fewestCalls) continue
      let outcome: unknown
      const sample = await measure(async () => (outcome = await run.call(round)))
      if (outcome !== "exhausted") run.samples.push(sample)
      run.spent += sample.milliseconds
    }
  }
  const warmed = (samples: Sample[]): Sample[] => samples.slice(Math.floor(samples.length / 3))
  return Object.fromEntries(runs.map(({ name, samples }) => [name, summarize(warmed(samples))]))
}
