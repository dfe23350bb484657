// Taken once, so that an application's fake timers neither hold a write up nor time it out.
import { performance } from "node:perf_hooks"
import timers from "node:timers"

export const { setTimeout, clearTimeout, setInterval, clearInterval } = timers
const { setImmediate, clearImmediate } = timers
const { nextTick } = process

export const now: () => number = performance.now.bind(performance)

export function sleep(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds))
}

/** Resolves when all running code has ended or waits for I/O. */
export function untilIdle(): Promise<void> {
  return new Promise((resolve) => {
    // Whichever comes first, as one of them may have been faked before this module was loaded.
    const immediate = setImmediate(resolve)
    void Promise.resolve().then(() => nextTick(() => resolve(clearImmediate(immediate))))
  })
}
