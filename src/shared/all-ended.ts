/** Like `Promise.all`, but after a failure it waits for the others, so that none outlives a rollback. */
export async function allEnded(promises: Promise<unknown>[]): Promise<void> {
  try {
    await Promise.all(promises)
  } catch (error) {
    await Promise.allSettled(promises)
    throw error
  }
}
