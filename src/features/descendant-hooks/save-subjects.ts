// The subjects of a `save` or `remove` whose hooks the package fires, along with their descendants'.
import { keyIfSet } from "../../mapping/keys"
import type { OnRemove } from "../../mapping/options"
import { idOf } from "../../mapping/values"
import { memoize } from "../../shared/memoize"
import type { Tree } from "../../sql/tree"
import type { Subject } from "../../typeorm/internals"
import { lockSubjects, type SaveCall } from "../../typeorm/save/save-call"
import { hasListeners } from "../../writes/entities/broadcast"
import type { SavePlan } from "../../writes/entities/prepare-save"
import type { Writer } from "../../writes/writer"
import { removalWithHooks } from "./removal"
import type { GivenEntities } from "./subjects"
import { announceVisibility, hasVisibilityHooks } from "./visibility"

const subjectsByCall = memoize<SaveCall, Map<Tree, HookedSubjects>>(() => new Map())

/** Undefined if the call has `listeners: false`. */
export function givenTo(call: SaveCall, tree: Tree): GivenEntities | undefined {
  return subjectsByCall(call).get(tree)?.given
}

/** Runs the `before` hooks of all that one chunk of a call takes along. */
export async function announceSubjects(
  writer: Writer,
  call: SaveCall,
  nodes: Subject[],
): Promise<void> {
  const { tree } = writer
  const known = subjectsByCall(call)
  if (!known.has(tree)) known.set(tree, new HookedSubjects(writer, call.nodesOf(tree)))
  const subjects = known.get(tree)!
  // The orphans that other calls delete are known only once their updates have run.
  if (call.mode === "remove") await subjects.announceRemoval(call.request.onRemove)
  else await subjects.announceVisibility(nodes, call.plans.get(tree))
}

/** One call's subjects in one tree. */
class HookedSubjects {
  readonly given: GivenEntities
  private readonly announced = new Set<Subject>()

  /** `all` has those of later chunks too, since one row may lie below another. */
  constructor(
    private readonly writer: Writer,
    private all: Subject[],
  ) {
    this.given = givenEntitiesOf(writer, all)
  }

  /** Runs the `before` hooks of all that a `remove` takes along, ahead of its first DELETE. */
  async announceRemoval(rule: OnRemove | undefined): Promise<void> {
    const { writer } = this
    const subjects = this.takeNew([], ({ mustBeRemoved }) => mustBeRemoved)
    if (subjects.length === 0 || !hasListeners(writer, "beforeRemove")) return
    await removalWithHooks(writer, this.given).announceAhead(
      await lockSubjects(writer, subjects),
      rule,
    )
  }

  /** The same for all that is hidden or brought back. Hooks may have added to that in `chunk`. */
  async announceVisibility(chunk: Subject[], plan?: SavePlan): Promise<void> {
    const { writer, given } = this
    if (!hasVisibilityHooks(writer)) return
    const subjects = this.takeNew(chunk, (subject) => willHide(writer, subject) !== undefined)
    for (const hides of [true, false]) {
      const changing = subjects.filter((subject) => willHide(writer, subject) === hides)
      if (changing.length === 0) continue
      await writer.flushBounds()
      const rows = await lockSubjects(writer, changing)
      const unspared = rows.filter((row) => given.has(idOf(row.key)) || !plan?.isFalseOrphan(row))
      await announceVisibility(writer, unspared, hides, given)
    }
  }

  private takeNew(chunk: Subject[], applies: (subject: Subject) => boolean): Subject[] {
    const { announced } = this
    const candidates = [...this.all, ...chunk].filter(applies)
    this.all = []
    return candidates.filter((subject) => announced.size < announced.add(subject).size)
  }
}

function givenEntitiesOf({ mapping }: Writer, subjects: Subject[]): GivenEntities {
  return new Map(
    subjects.flatMap(({ metadata, entity, databaseEntity = entity, identifier }) => {
      const key = identifier && keyIfSet(mapping, identifier)
      return key && entity ? [[idOf(key), { metadata, entity, databaseEntity }] as const] : []
    }),
  )
}

/** False if the subject's row is to be visible, and undefined if the call does not say. */
function willHide({ mapping }: Writer, subject: Subject): boolean | undefined {
  if (subject.mustBeSoftRemoved || subject.mustBeRecovered)
    return Boolean(subject.mustBeSoftRemoved)
  const change = subject.changeMaps.find(({ column }) => column === mapping.deletedAt)
  return change && subject.mustBeUpdated ? change.value !== null : undefined
}
