import type { EntityMetadata, EntitySubscriberInterface, ObjectLiteral, QueryRunner } from "typeorm"
import type { TransactionCommitEvent, UpdateEvent } from "typeorm"
import type { TreeMapping } from "../mapping/tree-mapping"
import { treeOf } from "../sql/tree"
import { enclosingTurn } from "../transactions/turn"
import { rememberParent } from "../writes/entities/parent-memory"
import { runningCall } from "./save/persist-call"

interface Event {
  queryRunner: QueryRunner
  metadata: EntityMetadata
}

/**
 * Brackets the statements of `save` and `remove`. TypeORM fires all `before` hooks ahead of the
 * first statement, which is when to lock, and all `after` hooks behind the last, which is when
 * the rows can be numbered as one batch.
 */
export class NestedSetSubscriber implements EntitySubscriberInterface {
  beforeInsert = begin
  beforeRemove = begin
  beforeSoftRemove = begin
  beforeRecover = begin
  afterInsert = flush
  afterUpdate = flush
  afterRemove = flush
  afterSoftRemove = flush
  afterRecover = flush

  beforeUpdate(event: UpdateEvent<ObjectLiteral>): Promise<unknown> | undefined {
    const watched = treeOf(event.metadata)?.mapping.watched
    if (!watched) return undefined
    const changed = [
      ...event.updatedColumns,
      ...event.updatedRelations.flatMap(({ joinColumns }) => joinColumns),
    ]
    // An edited `children` array gives an event without an entity.
    return !event.entity || changed.some((column) => watched.has(column)) ? begin(event) : undefined
  }

  afterTransactionCommit({ queryRunner }: TransactionCommitEvent): void {
    const session = enclosingTurn(queryRunner)?.session
    if (!session || queryRunner.isTransactionActive) return
    session.isCommitted = true
    session.noteWrite()
    session.locks.clear()
  }
}

function begin({ queryRunner, metadata }: Event): Promise<unknown> | undefined {
  const tree = treeOf(metadata)
  return tree && runningCall(queryRunner)?.begin(tree)
}

function flush({ queryRunner }: Event): Promise<void> | undefined {
  return runningCall(queryRunner)?.flush()
}

/** Notes the parent that an entity was loaded with, to tell later whether it was changed. */
export class LoadedParentSubscriber implements EntitySubscriberInterface {
  constructor(private readonly mapping: TreeMapping) {}

  listenTo(): EntityMetadata["target"] {
    return this.mapping.metadata.target
  }

  afterLoad(entity: ObjectLiteral): void {
    rememberParent(this.mapping, entity)
  }
}
