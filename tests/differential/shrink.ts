// Cuts a failing program down. Each try opens two data sources, so the large cuts come first.
import { entityChoices, type Program, type Step } from "./program"

const without = <T>(items: T[], index: number, count = 1) => items.toSpliced(index, count)

function* simplerSteps(step: Step): Generator<Step> {
  if (step.calls.length > 1) {
    for (const index of step.calls.keys()) yield { ...step, calls: without(step.calls, index) }
  }
  if (step.transaction !== "none") yield { ...step, transaction: "none" }
  if (step.isConcurrent) yield { ...step, isConcurrent: false }
}

const cuts: ((program: Program) => Generator<Program>)[] = [
  function* (program) {
    const { steps } = program
    if (steps.length > 1) yield { ...program, steps: steps.slice(-1) }
    for (const count of [4, 1].filter((each) => each < steps.length)) {
      for (let index = 0; index < steps.length; index += count) {
        yield { ...program, steps: without(steps, index, count) }
      }
    }
  },
  function* (program) {
    for (const [name, hook] of Object.entries(program.hooks)) {
      const having = (value?: object) => ({
        ...program,
        hooks: { ...program.hooks, [name]: value },
      })
      if (hook) yield having()
      if (typeof hook !== "object") continue
      if (hook.timing !== "awaited") yield having({ ...hook, timing: "awaited" })
      for (const index of hook.actions.keys()) {
        yield having({ ...hook, actions: without(hook.actions, index) })
      }
    }
  },
  function* (program) {
    for (const [index, step] of program.steps.entries()) {
      for (const simpler of simplerSteps(step)) {
        yield { ...program, steps: program.steps.with(index, simpler) }
      }
    }
  },
  function* (program) {
    for (const [name, [simplest]] of Object.entries(entityChoices)) {
      if ((program.shape as any)[name] === simplest) continue
      yield { ...program, shape: { ...program.shape, [name]: simplest } }
    }
  },
]

/** Offers ever smaller programs to `stillFails`, until none does or the time is up. */
export async function shrink(
  program: Program,
  seconds: number,
  stillFails: (program: Program) => Promise<boolean>,
): Promise<Program> {
  const deadline = Date.now() + seconds * 1000
  for (const cut of cuts) {
    let candidates = [...cut(program)]
    for (let index = 0; index < candidates.length && Date.now() < deadline;) {
      if (await stillFails(candidates[index])) {
        program = candidates[index]
        candidates = [...cut(program)]
      } else index++
    }
  }
  return program
}
