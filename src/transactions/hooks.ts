import type { DataSource } from "typeorm"

/** This package's subscribers, as opposed to those of its users. */
export const ownSubscribers = new WeakSet<object>()

export function hasUsersSubscribers({ subscribers }: DataSource): boolean {
  return subscribers.some((subscriber) => !ownSubscribers.has(subscriber))
}
