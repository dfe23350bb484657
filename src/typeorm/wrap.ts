import { NestedSetError } from "../shared/errors"

/** The method as TypeORM has it. */
export type Original<Self> = (self: Self, args: unknown[]) => unknown
export type Wrapper<Self> = (self: Self, args: unknown[], original: Original<Self>) => unknown

const wrapped = new WeakMap<object, Set<string>>()
const replacements = new WeakSet<object>()
const missing = new Set<string>()

/** For `initialize()` to report. Failing at once would take down whatever imports an entity. */
export function noteMissing(part: string): void {
  missing.add(part)
}

export function checkNothingIsMissing(alsoMissing: string[] = []): void {
  const parts = [...missing, ...alsoMissing]
  if (parts.length === 0) return
  throw new NestedSetError(
    "UNSUPPORTED_INSTALLATION",
    `This TypeORM lacks what @NestedSet() needs to keep a tree right: ${parts.join(", ")}. ` +
      "Update typeorm-nested-set, or install a TypeORM that its docs/support.md lists.",
  )
}

export type Method<Self> = (this: Self, ...args: unknown[]) => unknown

function originalOf<Self>(method: Method<Self>): Original<Self> {
  return Function.prototype.apply.bind(method)
}

/** For methods that are wrapped later, on single objects. */
export function requireMethods(owner: object, names: string[]): boolean {
  const lacked = names.filter((name) => typeof Reflect.get(owner, name) !== "function")
  for (const name of lacked) noteMissing(`${owner.constructor.name}.${name}`)
  return lacked.length === 0
}

/** Idempotent. The form for what every statement in the process passes, in a single call. */
export function replace<Self>(
  owner: object,
  name: string,
  around: (method: Method<Self>) => Method<Self>,
): void {
  const known = wrapped.get(owner) ?? new Set()
  if (!requireMethods(owner, [name]) || known.has(name)) return
  wrapped.set(owner, known.add(name))
  Reflect.set(owner, name, around(Reflect.get(owner, name)))
  replacements.add(Reflect.get(owner, name))
}

export function isReplacement(method: object): boolean {
  return replacements.has(method)
}

/** Idempotent. `applies` is asked on every call in the process, so it must be quick. */
function wrap<Self>(
  owner: object,
  name: string,
  wrapper: Wrapper<Self>,
  applies?: (self: Self) => boolean,
): void {
  replace<Self>(owner, name, (method) => {
    const original = originalOf(method)
    return function (...args) {
      return !applies || applies(this) ? wrapper(this, args, original) : method.apply(this, args)
    }
  })
}

/** Wraps the methods of one object, until the function that it gives is called. */
export function wrapObject<Self extends object>(
  owner: Self,
  wrappers: Record<string, Wrapper<Self>>,
): () => void {
  const methods = owner as Record<string, Method<Self>>
  const undoSteps: (() => void)[] = []
  let isOn = true
  for (const name in wrappers) {
    const [method, wasOwn] = [methods[name], Object.hasOwn(owner, name)]
    const original = originalOf(method)
    const ours: Method<Self> = function (...args) {
      return isOn ? wrappers[name](this ?? owner, args, original) : method.apply(this, args)
    }
    methods[name] = ours
    undoSteps.unshift(() => {
      // Someone else's wrapper that has come on top stays, and calls ours in vain.
      if (methods[name] !== ours) return
      if (wasOwn) methods[name] = method
      else delete methods[name]
    })
  }
  return () => {
    isOn = false
    for (const undo of undoSteps) undo()
  }
}

export function wrapAll<Self>(
  owner: object,
  wrappers: Record<string, Wrapper<Self>>,
  applies?: (self: Self) => boolean,
): void {
  for (const [name, wrapper] of Object.entries(wrappers)) wrap(owner, name, wrapper, applies)
}
