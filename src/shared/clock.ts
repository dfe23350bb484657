// Taken once, so that an application's fake timers neither hold a write up nor time it out.
import { performance } from "node:perf_hooks"
import timers from "node:timers"

/** The fake timers of Jest, Vitest and Sinon keep the real function on their clock. */
function real<Owner extends object, Name extends keyof Owner & string>(
  owner: Owner,
  name: Name,
): Owner[Name] {
  return Object(owner[name]).clock?.[`_${name}`] ?? owner[name]
}

export const setTimeout = real(timers, "setTimeout")
export const clearTimeout = real(timers, "clearTimeout")
export const setInterval = real(timers, "setInterval")
export const clearInterval = real(timers, "clearInterval")
const nextTick = real(process, "nextTick")

export const now: () => number = performance.now.bind(performance)

export function sleep(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds))
}

/** Resolves when all running code has ended or waits for I/O. */
export async function untilIdle(): Promise<void> {
  // Only from a microtask does the next tick come after all other microtasks.
  await undefined
  await new Promise((resolve) => nextTick(resolve))
}
