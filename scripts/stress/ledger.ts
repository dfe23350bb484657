import type { Id, Row } from "./scenario"

/** A list of siblings goes by its parent's id, or for roots by the name of their scope. */
export type Family = Id

export function familyOf(row: Row): Family {
  return row.parentId ?? row.menu
}

export interface OwnNode {
  id: Id
  name: string
  family: Family
  /** The node whose soft deletion hides this one. */
  hiddenBy?: Id
}

/**
 * What one writer was told about its own nodes. No other writer moves or removes them, so their
 * parents, and their order among themselves, are known exactly whatever the others do.
 */
export class Ledger {
  constructor(
    /** Starts the name of each of the writer's nodes. */
    readonly prefix: string,
    /** In an order that is right within each family. */
    public nodes: OwnNode[] = [],
  ) {}

  copy(): Ledger {
    return new Ledger(this.prefix, structuredClone(this.nodes))
  }

  get visible(): OwnNode[] {
    return this.nodes.filter(({ hiddenBy }) => hiddenBy === undefined)
  }

  /** The hidden nodes whose parent is visible. */
  get recoverable(): OwnNode[] {
    const hidden = this.nodes.filter(({ hiddenBy }) => hiddenBy !== undefined)
    return hidden.filter(({ family }) => !hidden.some(({ id }) => id === family))
  }

  subtree(id: Id): Id[] {
    const children = this.nodes.filter(({ family }) => family === id)
    return [id, ...children.flatMap((child) => this.subtree(child.id))]
  }

  /** Adds or moves a node, to the index that `indexIn` picks among the other nodes. */
  place(node: OwnNode, indexIn: (ids: Id[]) => number): void {
    this.nodes = this.nodes.filter(({ id }) => id !== node.id)
    this.nodes.splice(indexIn(this.nodes.map(({ id }) => id)), 0, node)
  }

  removeSubtree(top: Id): void {
    const removed = this.subtree(top)
    this.nodes = this.nodes.filter(({ id }) => !removed.includes(id))
  }

  promoteChildren(removed: Id): void {
    const children = this.nodes.filter(({ family }) => family === removed)
    this.nodes = this.nodes.flatMap((node) => {
      if (node.id === removed) return children.map((child) => ({ ...child, family: node.family }))
      return node.family === removed ? [] : [node]
    })
  }

  hide(top: Id, keepsDescendants: boolean): void {
    const subtree = keepsDescendants ? [top] : this.subtree(top)
    for (const node of this.visible) if (subtree.includes(node.id)) node.hiddenBy = top
  }

  recover(top: Id): void {
    for (const node of this.nodes) if (node.hiddenBy === top) node.hiddenBy = undefined
  }

  /** One line for each family that the table holds otherwise. */
  differences(rows: Row[]): string[] {
    const stored = rows
      .filter(({ name }) => name.startsWith(this.prefix))
      .sort((a, b) => Number(a.lft) - Number(b.lft))
      .map((row) => ({
        ...row,
        family: familyOf(row),
        hiddenBy: row.deletedAt ? row.id : undefined,
      }))
    const show = ({ name, id, hiddenBy }: OwnNode) => `${name}#${id}${hiddenBy ? " (hidden)" : ""}`
    const families = new Set([...stored, ...this.nodes].map(({ family }) => family))
    return [...families].flatMap((family) => {
      const [expected, found] = [this.nodes, stored].map((nodes) =>
        nodes.flatMap((node) => (node.family === family ? show(node) : [])).join(),
      )
      if (expected === found) return []
      return `Lost write: under ${family}, [${expected}] was acknowledged but [${found}] is stored`
    })
  }
}
