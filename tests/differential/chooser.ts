// Chooses the rows and values of one call from what is stored, the same way on both sides.
import { keeps } from "./program"
import { createHash } from "node:crypto"
import { hasGeneratedKey } from "./entities"
import type { Call } from "./program"
import { lineOf, parentOf, subtreeOf, type Row } from "./rows"
import { anchorLabel, type Side } from "./side"

/** Thrown when the entity or its rows offer nothing for this kind of call. */
export class NoChoice extends Error {}

export function need(condition: unknown): asserts condition {
  if (!condition) throw new NoChoice()
}

/** What the other calls of a `Promise.all` use. Keeping clear of it makes their order irrelevant. */
export class Claims {
  changed = new Set<Row>()
  parents = new Set<Row>()
}

export class Chooser {
  private draws = 0
  private readonly taken = new Claims()

  constructor(
    readonly side: Side,
    readonly rows: Row[],
    readonly call: Call,
    private readonly claims?: Claims,
  ) {}

  get isAlone() {
    return !this.claims
  }

  /** Keeps the later calls of a `Promise.all` off the rows that were chosen. */
  claim() {
    for (const row of this.taken.changed) this.claims?.changed.add(row)
    for (const row of this.taken.parents) this.claims?.parents.add(row)
  }

  pick<T>(choices: readonly T[]): T {
    need(choices.length > 0)
    const hash = createHash("md5").update(`${this.call.choice} ${this.draws++}`).digest()
    return choices[hash.readUInt32BE() % choices.length]
  }

  flip() {
    return this.pick([false, true])
  }

  several<T>(make: () => T): T[] {
    return Array.from({ length: this.pick([1, 1, 2, 3]) }, make)
  }

  /** A row to change, which may be hidden. */
  anyTarget(suits: (row: Row) => unknown = () => true): Row {
    const { changed, parents } = this.claims ?? new Claims()
    const isFree = (row: Row) =>
      subtreeOf(this.rows, row).every((each) => !changed.has(each) && !parents.has(each))
    const row = this.pick(
      this.named().filter((r) => r.label !== anchorLabel && isFree(r) && suits(r)),
    )
    for (const each of subtreeOf(this.rows, row)) this.taken.changed.add(each)
    return row
  }

  target(suits: (row: Row) => unknown = () => true): Row {
    return this.anyTarget((row) => !row.deletedAt && suits(row))
  }

  /** Rows to change, often with one below another. */
  targets(): Row[] {
    const first = this.target()
    const near = subtreeOf(this.rows, first)
    const more = this.several(() => (this.flip() ? this.target((r) => near.includes(r)) : first))
    return [...new Set([first, ...more, ...(this.flip() ? [this.target()] : [])])]
  }

  anyParent(suits: (row: Row) => unknown): Row {
    const row = this.pick(this.named().filter((r) => !this.claims?.changed.has(r) && suits(r)))
    this.taken.parents.add(row)
    return row
  }

  parent(suits: (row: Row) => unknown = () => true): Row {
    return this.anyParent((row) => (!row.deletedAt || keeps(this.side.shape)) && suits(row))
  }

  /** Values that give the rows another parent, which the tree allows. */
  newParent(moving: Row[]): object {
    const inside = moving.flatMap((row) => subtreeOf(this.rows, row))
    const isRoot = moving.every(({ parentId }) => parentId) && this.pick([0, 1, 2, 3]) === 0
    if (isRoot) return this.side.under(null, this.flip())
    const parent = this.parent(
      (row) =>
        !inside.includes(row) &&
        moving.every((each) => lineOf(each) === lineOf(row) && each.parentId !== row.id),
    )
    return this.side.under(this.side.keyOf(parent), this.flip())
  }

  /** inheritance: the twin is told the scope that the decorated side may leave unset. */
  inherited(menu: string | undefined): object {
    return this.flip() && this.side.isTree ? {} : this.side.inScope(menu)
  }

  newRoot() {
    const { side } = this
    return side.newNode(side.newLabel(), side.inScope(this.pick(side.scopes)))
  }

  newChild(parent = this.parent(), byColumn = this.flip()) {
    const { side } = this
    const isRespelled = side.shape.scope === "caseless" && this.flip()
    return side.newNode(side.newLabel(), {
      ...side.under(side.keyOf(parent), byColumn),
      ...(isRespelled ? side.inScope(parent.menu!.toUpperCase()) : this.inherited(parent.menu)),
    })
  }

  newNode() {
    return this.pick([0, 1, 2, 3]) === 0 ? this.newRoot() : this.newChild()
  }

  /** New nodes. In a risky call, the last may break a unique constraint. */
  newNodes(mayReuseKey: boolean): any[] {
    const nodes = this.several(() => this.newNode())
    const { shape } = this.side
    if (!this.call.isRisky || this.flip()) return nodes
    const other = this.target((row) => row.parentId)
    const copy = this.newChild(parentOf(this.rows, other))
    if (shape.unique === "label") copy.label = other.label
    else if (shape.unique === "parent and name") copy.name = other.name
    else if (mayReuseKey && !hasGeneratedKey(shape)) copy.id = this.side.keyOf(other)
    return [...nodes, copy]
  }

  /** A name that no row has. In a risky call, it may be a sibling's. */
  newName(row: Row): string {
    const sibling = this.rows.find((r) => r !== row && r.parentId && r.parentId === row.parentId)
    const collides = this.call.isRisky && this.side.shape.unique === "parent and name"
    return collides && sibling ? sibling.name : `renamed ${this.side.newLabel()}`
  }

  /** The rows that calls made. Those of hooks only come along in subtrees. */
  private named() {
    return this.rows.filter(({ label }) => label.startsWith("n"))
  }
}
