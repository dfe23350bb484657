// The one answer to "does the user have a hook for this?".
import type { DataSource, EntityMetadata, EntitySubscriberInterface } from "typeorm"
import { memoize } from "../shared/memoize"

type Change = "Insert" | "Update" | "Remove" | "SoftRemove" | "Recover"
export type EntityHook = `before${Change}` | `after${Change}` | "afterLoad"

/** Marks this package's subscribers, as opposed to those of its users. */
export const ownSubscriber = Symbol("own subscriber")

export function hasSubscriber(
  { subscribers }: DataSource,
  hook: keyof EntitySubscriberInterface,
  accepts: (subscriber: EntitySubscriberInterface) => boolean = () => true,
): boolean {
  return subscribers.some((each) => each[hook] && !(ownSubscriber in each) && accepts(each))
}

/** Whether a listener or a subscriber has the hook for this entity, or for a subclass of it. */
export function hasHook(source: DataSource, metadata: EntityMetadata, hook: EntityHook): boolean {
  const classes = [metadata, ...metadata.childEntityMetadatas]
  return (
    classes.some((each) => each[`${hook}Listeners`].length > 0) ||
    hasSubscriber(source, hook, (each) => classes.some(({ target }) => listensTo(each, target)))
  )
}

export function listensTo(subscriber: EntitySubscriberInterface, target: unknown): boolean {
  const type = subscriber.listenTo?.() || Object
  return type === Object || type === target || Object.prototype.isPrototypeOf.call(type, target!)
}

export function hasQueryHooks(source: DataSource): boolean {
  return hasSubscriber(source, "beforeQuery") || hasSubscriber(source, "afterQuery")
}

const hasLoadListeners = memoize((entities: EntityMetadata[]) =>
  entities.some(({ afterLoadListeners }) => afterLoadListeners.length > 0),
)

/** Whether any statement at all may run the user's code. */
export function hasStatementHooks(source: DataSource): boolean {
  return (
    hasQueryHooks(source) ||
    hasSubscriber(source, "afterLoad") ||
    hasLoadListeners(source.entityMetadatas)
  )
}
