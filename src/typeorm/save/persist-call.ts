import type { QueryRunner } from "typeorm"
import type { OnRemove } from "../../mapping/options"
import type { Values } from "../../mapping/values"
import type { Tree } from "../../sql/tree"
import type { Session } from "../../transactions/write"
import { enclosingTurn, takeTurn } from "../../transactions/turn"
import type { SavePlan } from "../../writes/entities/prepare-save"
import { writerFor } from "../../writes/run-write"

/** The `save` or `remove` that TypeORM is working through on this runner, if the caller is part of it. */
export function runningCall(runner: QueryRunner): PersistCall | undefined {
  return enclosingTurn(runner)?.call as PersistCall | undefined
}

/** One attempt at a `save`, `remove`, `softRemove` or `recover` that can reach a tree. */
export class PersistCall {
  readonly plans = new Map<Tree, SavePlan>()
  /** Overrides the rule of the entity. */
  onRemove?: OnRemove
  /** The key of the node, when the call removes one node of a tree and nothing else. */
  removedKey?: Values
  /** Whether no hook of the user's runs in it, so that each of its statements is TypeORM's own. */
  isUnheard = false
  /** Whether TypeORM was told to leave the transaction to the session. */
  startsTransaction = false
  /** Whether TypeORM can do without loading the rows of the entities first. */
  needsNoStoredRows = false
  private readonly begun = new Set<Tree>()
  private isSettled = false

  constructor(
    readonly session: Session,
    /** Chunks fire their hooks in turn, so `after` does not mean that all rows are written. */
    private readonly isChunked: boolean,
  ) {}

  async run<T>(work: () => Promise<T>): Promise<T> {
    const turn = enclosingTurn(this.session.runner)!
    turn.call = this
    try {
      return await work()
    } finally {
      turn.call = undefined
    }
  }

  /** TypeORM starts hooks and statements side by side. They must run one by one. */
  inOrder<T>(work: () => Promise<T> | T): Promise<T> {
    return takeTurn(this.session.runner, () => this.session.step(work))
  }

  begin(tree: Tree): Promise<unknown> | undefined {
    if (this.begun.has(tree)) return undefined
    this.begun.add(tree)
    return this.inOrder(() => writerFor(this.session, tree).begin())
  }

  flush(): Promise<void> | undefined {
    const { session } = this
    if (this.isSettled || this.isChunked || session.isBatch || session.deferred.size === 0)
      return undefined
    this.isSettled = true
    return this.inOrder(() => session.flush())
  }
}
