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
): boolean {
  for (const each of subscribers) if (each[hook] && !(ownSubscriber in each)) return true
  return false
}

/** An entity with its subclasses, and the hooks that they have listeners for. */
const listenersOf = memoize((metadata: EntityMetadata) => {
  const classes = [metadata, ...metadata.childEntityMetadatas]
  const types = classes.flatMap(({ listeners }) => listeners.map(({ type }) => type))
  const hooks = types.map((type) => type.replace(/-(.)/g, (_, letter) => letter.toUpperCase()))
  return { classes, hooks: new Set(hooks) }
})

/** Whether a listener or a subscriber has any of the hooks for this entity, or for a subclass. */
export function hasHook(
  source: DataSource,
  metadata: EntityMetadata,
  ...wanted: EntityHook[]
): boolean {
  const { classes, hooks } = listenersOf(metadata)
  if (hooks.size > 0 && wanted.some((hook) => hooks.has(hook))) return true
  for (const each of source.subscribers) {
    if (ownSubscriber in each || !wanted.some((hook) => each[hook])) continue
    if (classes.some(({ target }) => listensTo(each, target))) return true
  }
  return false
}

export function listensTo(subscriber: EntitySubscriberInterface, target: unknown): boolean {
  const type = subscriber.listenTo?.() || Object
  return type === Object || type === target || Object.prototype.isPrototypeOf.call(type, target!)
}

const hasLoadListeners = memoize((entities: EntityMetadata[]) =>
  entities.some(({ afterLoadListeners }) => afterLoadListeners.length > 0),
)

/** Whether any statement at all may run the user's code. */
export function hasStatementHooks(source: DataSource): boolean {
  for (const each of source.subscribers)
    if ((each.beforeQuery || each.afterQuery || each.afterLoad) && !(ownSubscriber in each))
      return true
  return hasLoadListeners(source.entityMetadatas)
}

export function hasTransactionHooks({ subscribers }: DataSource): boolean {
  return subscribers.some(
    (each) =>
      each.beforeTransactionStart ??
      each.afterTransactionStart ??
      each.beforeTransactionCommit ??
      each.afterTransactionCommit ??
      each.beforeTransactionRollback ??
      each.afterTransactionRollback,
  )
}
