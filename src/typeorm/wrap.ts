import { NestedSetError } from "../shared/errors"

/** The method as TypeORM has it. */
export type Original<Self> = (self: Self, args: unknown[]) => unknown
export type Wrapper<Self> = (self: Self, args: unknown[], original: Original<Self>) => unknown

const wrapped = new WeakMap<object, Set<string>>()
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

/** Idempotent. `applies` is asked on every call in the process, so it must be quick. */
export function wrap<Self>(
  owner: object,
  name: string,
  wrapper: Wrapper<Self>,
  applies: (self: Self) => boolean = () => true,
): void {
  const methods = owner as Record<string, (...args: unknown[]) => unknown>
  const method = methods[name]
  if (typeof method !== "function") return noteMissing(`${owner.constructor.name}.${name}`)
  const known = wrapped.get(owner) ?? new Set()
  if (known.has(name)) return
  wrapped.set(owner, known.add(name))
  const original: Original<Self> = (self, args) => method.apply(self, args)
  methods[name] = function (this: Self, ...args: unknown[]) {
    return applies(this) ? wrapper(this, args, original) : method.apply(this, args)
  }
}

export function wrapAll<Self>(
  owner: object,
  wrappers: Record<string, Wrapper<Self>>,
  applies?: (self: Self) => boolean,
): void {
  for (const [name, wrapper] of Object.entries(wrappers)) wrap(owner, name, wrapper, applies)
}
