import { measure, summarize, warmed, type Comparison, type Sample, type Summary } from "./meter"

export const rounds = 2400

export interface Entrant {
  name: string
  /** It goes on until it has made this many calls, however long they take. */
  fewestCalls: number
  /** Runs before each call, and is not timed. */
  prepare?(): unknown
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
    run.prepare?.()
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
  return Object.fromEntries(runs.map(({ name, samples }) => [name, summarize(warmed(samples))]))
}

/** One entrant's calls of a round. */
export type Cycle = (round: number) => Generator<Step, void, unknown>

/** A step without a title only prepares the next, and is not timed. */
export type Step = [title: string | undefined, call: () => Promise<unknown>]

/**
 * Two cycles of calls, step by step and going first in turn. A cycle can undo its own writes, so
 * that a small table stays small.
 */
export async function inLockstep(ours: Cycle, peer: Cycle, seconds: number): Promise<Comparison> {
  const samples: Record<string, Sample[][]> = {}
  const end = performance.now() + 1000 * seconds
  for (let round = 0; round < rounds && (round < 12 || performance.now() < end); round++) {
    const cycles = [ours(round), peer(round)]
    for (let isRunning = true; isRunning;) {
      isRunning = false
      for (const side of round % 2 ? [1, 0] : [0, 1]) {
        const { value: step } = cycles[side].next()
        if (!step) continue
        isRunning = true
        const [title, call] = step
        const sample = await measure(call)
        if (title) (samples[title] ??= [[], []])[side].push(sample)
      }
    }
  }
  return Object.fromEntries(
    Object.entries(samples).map(([title, sides]) => {
      const [ours, peer] = sides.map((each) => summarize(warmed(each)))
      return [title, { ours, peer }]
    }),
  )
}
