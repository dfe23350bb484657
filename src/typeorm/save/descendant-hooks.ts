// The subjects of a `save` or `remove` whose hooks the package fires, along with their descendants'.
import type { ObjectLiteral } from "typeorm"
import { keyIfSet } from "../../mapping/keys"
import { idOf } from "../../mapping/values"
import { treeOf } from "../../sql/tree"
import type { GivenEntities } from "../../writes/descendant-hooks/subjects"
import { announceVisibility } from "../../writes/descendant-hooks/visibility"
import type { SavePlan } from "../../writes/entities/prepare-save"
import type { Writer } from "../../writes/writer"
import type { Executor, Subject } from "../internals"

/** The executor as TypeORM's own broadcasts are to see it. */
export function withoutOurSubjects(executor: Executor): Executor {
  const isTypeorms = ({ metadata }: Subject): boolean => !treeOf(metadata)?.mapping.descendantHooks
  if (executor.allSubjects.every(isTypeorms)) return executor
  return Object.assign(Object.create(executor), {
    removeSubjects: executor.removeSubjects.filter(isTypeorms),
    softRemoveSubjects: executor.softRemoveSubjects.filter(isTypeorms),
    recoverSubjects: executor.recoverSubjects.filter(isTypeorms),
  })
}

export function givenEntitiesOf({ mapping }: Writer, subjects: Subject[]): GivenEntities {
  return new Map(
    subjects.flatMap(({ metadata, entity, databaseEntity = entity, identifier }) => {
      const key = identifier && keyIfSet(mapping, identifier)
      return key && entity ? [[idOf(key), { metadata, entity, databaseEntity }] as const] : []
    }),
  )
}

/** TypeORM sends a statement for each, but one row may lie below another, so all are taken at once. */
export async function announceSubjects(
  writer: Writer,
  subjects: Subject[],
  given: GivenEntities,
  plan?: SavePlan,
): Promise<void> {
  const { mapping } = writer
  for (const hides of [true, false]) {
    const changing = subjects.filter((subject) => willHide(writer, subject) === hides)
    if (changing.length === 0) continue
    const keys = changing.map(({ identifier }) => keyIfSet(mapping, identifier as ObjectLiteral)!)
    await writer.flushBounds()
    const rows = await writer.lockRows((read) => read.byKeys(keys))
    const unspared = rows.filter((row) => given.has(idOf(row.key)) || !plan?.isFalseOrphan(row))
    await announceVisibility(writer, unspared, hides, given)
  }
}

/** False if the subject's row is to be visible, and undefined if the call does not say. */
function willHide({ mapping }: Writer, subject: Subject): boolean | undefined {
  if (subject.mustBeSoftRemoved || subject.mustBeRecovered)
    return Boolean(subject.mustBeSoftRemoved)
  const change = subject.changeMaps.find(({ column }) => column === mapping.deletedAt)
  return change && subject.mustBeUpdated ? change.value !== null : undefined
}
