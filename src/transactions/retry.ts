/** Decides about one kind of failure. Each call has its own, which may count its tries. */
export interface RetryPolicy {
  /** Whether the call is to run again. It may wait or mend something first, or throw a better error. */
  retries(error: unknown): Promise<boolean> | boolean
}

/** The one loop. `policies` is asked at each failure, so that a call which succeeds needs none. */
export async function retrying<T>(
  run: () => Promise<T>,
  policies: () => RetryPolicy[],
): Promise<T> {
  for (;;) {
    try {
      return await run()
    } catch (error) {
      if (!(await anyRetries(policies(), error))) throw error
    }
  }
}

async function anyRetries(policies: RetryPolicy[], error: unknown): Promise<boolean> {
  for (const policy of policies) if (await policy.retries(error)) return true
  return false
}
