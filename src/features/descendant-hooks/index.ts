// `descendantHooks`.
import type { Tree } from "../../sql/tree"
import { callExtensionsOf } from "../../typeorm/call-extension"
import { extensionsOf } from "../../writes/writer"
import { announceSubjects } from "./save-subjects"
import { withRemovalHooks, withUpsertHooks, withVisibilityHooks } from "./statements"
import { VisibilityHooks } from "./visibility"

export function useDescendantHooks({ mapping }: Tree): void {
  extensionsOf(mapping).push((writer) => new VisibilityHooks(writer))
  callExtensionsOf(mapping).push({
    firesRemovalHooks: true,
    locked: announceSubjects,
    aroundStatement: withUpsertHooks,
    aroundRows(writer, statement, rows, run) {
      const isDelete = statement.builder.expressionMap.queryType === "delete"
      return (isDelete ? withRemovalHooks : withVisibilityHooks)(writer, statement, rows, run)
    },
  })
}
