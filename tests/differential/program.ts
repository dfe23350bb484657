// What a seed stands for: an entity, its hooks, and calls in transactions. All of it is plain data.
import fc from "fast-check"

/** The first choice of each is the simplest, which is what a failure is shrunk towards. */
export const entityChoices = {
  numbering: ["sparse", "dense"],
  key: ["increment", "uuid", "string", "bigint", "increment", "transformed", "object"],
  parent: ["relation", "column", "both"],
  foreignKey: ["default", "cascade", "none"],
  scope: ["none", "text", "caseless", "owner", "none"],
  unique: ["none", "label", "parent and name"],
  cascade: ["none", "children", "parent"],
  softDelete: [false, true],
  version: [false, true],
  nameTransformer: [false, true],
  listeners: ["none", "edit", "none", "throw"],
  path: [false, false, true],
  descendantHooks: [false, false, true],
  onSoftRemove: ["cascade", "keep"],
} as const
export type Shape = { [Name in keyof typeof entityChoices]: (typeof entityChoices)[Name][number] }

export const keeps = (shape: Shape) => shape.softDelete && shape.onSoftRemove === "keep"

const actions = [
  "read",
  "audit",
  "write tree",
  "throw",
  "catch statement",
  "catch refusal",
] as const
export type Action = (typeof actions)[number]

export interface Hook {
  actions: Action[]
  timing: "awaited" | "unawaited" | "queued"
}

/** Without any of these the data source has no subscriber. */
export interface Hooks {
  before?: Hook
  after?: Hook
  transaction?: "listen" | "audit" | "write tree"
}

const callKinds = [
  "saveNew",
  "saveFamily",
  "saveMoved",
  "saveRenamed",
  "saveMixed",
  "saveChildren",
  "saveOwner",
  "saveScope",
  "insert",
  "upsert",
  "updateParent",
  "updateName",
  "updateKey",
  "respellScope",
  "remove",
  "delete",
  "hide",
  "restore",
  "refused",
] as const
export type CallKind = (typeof callKinds)[number]

export interface Call {
  kind: CallKind
  /** Only in these calls do hooks throw or catch, and values collide. */
  isRisky: boolean
  /** Seeds the choice of rows and options, which is made when the call's turn comes. */
  choice: number
}

export interface Step {
  transaction: "none" | "callback" | "query runner" | "nested"
  /** With "nested", it is the inner transaction that is rolled back. */
  rollsBack: boolean
  isConcurrent: boolean
  calls: Call[]
}

export interface Program {
  shape: Shape
  hooks: Hooks
  steps: Step[]
}

const oneIn = (count: number) => fc.nat(count - 1).map((value) => value === 0)
const sometimes = <T>(value: fc.Arbitrary<T>) => fc.option(value, { nil: undefined, freq: 3 })

const hook = fc.record({
  actions: fc.shuffledSubarray([...actions], { maxLength: 3 }),
  timing: fc.constantFrom("awaited", "awaited", "unawaited", "queued"),
})

const call = fc.record({
  kind: fc.constantFrom(...callKinds, "saveNew", "insert", "delete", "hide", "restore"),
  isRisky: oneIn(4),
  choice: fc.nat(999_999),
})

const step = fc.record({
  transaction: fc.constantFrom("none", "none", "none", "callback", "query runner", "nested"),
  rollsBack: oneIn(4),
  isConcurrent: oneIn(5),
  calls: fc.array(call, { minLength: 1, maxLength: 3 }),
})

const program = fc.record({
  shape: fc.record(
    Object.fromEntries(
      Object.entries(entityChoices).map(([name, all]) => [name, fc.constantFrom<unknown>(...all)]),
    ),
  ),
  hooks: fc.oneof(
    { weight: 1, arbitrary: fc.constant({}) },
    {
      weight: 3,
      arbitrary: fc.record({
        before: sometimes(hook),
        after: sometimes(hook),
        transaction: sometimes(fc.constantFrom("listen", "audit", "write tree")),
      }),
    },
  ),
  steps: fc.array(step, { minLength: 8, maxLength: 12 }),
})

export function programOf(seed: number): Program {
  // Neighbouring seeds begin alike in fast-check's generator, so its first values are passed over.
  return fc.sample(fc.noBias(program), { seed, numRuns: 3 })[2] as Program
}

/** The program without the named choices, such as "queued", "bigint", "softDelete" or "upsert". */
export function without({ shape, hooks, steps }: Program, features: string[]): Program {
  const isOff = (...names: unknown[]) => names.some((name) => features.includes(String(name)))
  const choices = Object.entries(shape).map(([name, value]) => [
    name,
    isOff(name, value) ? entityChoices[name as keyof Shape][0] : value,
  ])
  const reduced = (hook?: Hook): Hook | undefined =>
    hook && {
      actions: hook.actions.filter((action) => !isOff(action)),
      timing: isOff(hook.timing) ? "awaited" : hook.timing,
    }
  return {
    shape: Object.fromEntries(choices),
    hooks: {
      before: reduced(hooks.before),
      after: reduced(hooks.after),
      transaction: isOff(hooks.transaction) ? "listen" : hooks.transaction,
    },
    steps: steps.map((step) => ({
      ...step,
      isConcurrent: step.isConcurrent && !isOff("concurrent"),
      calls: step.calls.map((call) => (isOff(call.kind) ? { ...call, kind: "saveNew" } : call)),
    })),
  }
}
