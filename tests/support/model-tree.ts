/** A node of the plain in-memory tree that the database is compared with. */
export interface ModelNode {
  name: string
  parent: ModelNode | null
  children: ModelNode[]
  scope: string
  /** The deletion that hid it. */
  hiddenBy?: number
}

/** What the package should do, in the simplest terms. */
export class ModelTree {
  readonly roots = new Map<string, ModelNode[]>()
  private deletions = 0

  constructor(
    readonly scopes: string[] /** Whether a soft deletion keeps the descendants. */,
    readonly keeps = false,
  ) {
    for (const scope of scopes) this.roots.set(scope, [])
  }

  all(): ModelNode[] {
    return [...this.roots.values()].flat().flatMap((root) => this.subtree(root))
  }

  visible(nodes = this.all()): ModelNode[] {
    return nodes.filter(({ hiddenBy }) => !hiddenBy)
  }

  /** The nodes that reads show for a family. */
  shown(family: ModelNode[]): ModelNode[] {
    return family.flatMap((node) => (node.hiddenBy ? this.shown(node.children) : node))
  }

  shownParent(node: ModelNode): ModelNode | null {
    return this.visible(this.path(node)).at(-2) ?? null
  }

  shownSiblings(node: ModelNode): ModelNode[] {
    return this.shown(this.family(this.shownParent(node), node.scope))
  }

  /** The places that give a node an index among the others that are shown, the highest first. */
  placesAt(parent: ModelNode | null, scope: string, index: number, moving?: ModelNode) {
    const places: { parent: ModelNode | null; next?: ModelNode; level: number }[] = []
    let passed = 0
    const visit = (owner: ModelNode | null, level: number) => {
      for (const next of [...this.family(owner, scope), undefined]) {
        if (next && next === moving) continue
        if (passed === index) places.push({ parent: owner, next, level })
        if (next?.hiddenBy) visit(next, level + 1)
        else if (next) passed++
      }
    }
    visit(parent, 0)
    return places.sort((a, b) => a.level - b.level)
  }

  subtree(node: ModelNode): ModelNode[] {
    return [node, ...node.children.flatMap((child) => this.subtree(child))]
  }

  path(node: ModelNode): ModelNode[] {
    return node.parent ? [...this.path(node.parent), node] : [node]
  }

  contains(outer: ModelNode, inner: ModelNode | null): boolean {
    return inner !== null && this.path(inner).includes(outer)
  }

  family(parent: ModelNode | null, scope: string): ModelNode[] {
    return parent ? parent.children : this.roots.get(scope)!
  }

  siblings(node: ModelNode): ModelNode[] {
    return this.family(node.parent, node.scope)
  }

  /** Puts a new or detached node before a sibling, or last. */
  attach(node: ModelNode, parent: ModelNode | null, scope: string, before?: ModelNode) {
    const family = this.family(parent, scope)
    family.splice(before ? family.indexOf(before) : family.length, 0, node)
    node.parent = parent
    for (const each of this.subtree(node)) each.scope = parent?.scope ?? scope
  }

  detach(node: ModelNode) {
    const family = this.siblings(node)
    family.splice(family.indexOf(node), 1)
  }

  after(node: ModelNode): ModelNode | undefined {
    return this.siblings(node)[this.siblings(node).indexOf(node) + 1]
  }

  remove(node: ModelNode, rule: string) {
    for (const child of rule === "cascade" ? [] : [...node.children]) {
      if (rule === "promote") this.attach(child, node.parent, node.scope, node)
      else this.attach(child, null, node.scope)
    }
    this.detach(node)
  }

  hide(node: ModelNode) {
    const deletion = ++this.deletions
    for (const each of this.visible(this.keeps ? [node] : this.subtree(node)))
      each.hiddenBy = deletion
  }

  recover(node: ModelNode) {
    const deletion = node.hiddenBy
    for (const each of this.subtree(node)) if (each.hiddenBy === deletion) each.hiddenBy = undefined
  }

  /** As the stored-tree checker writes it. */
  format(linePerRoot: boolean): string {
    const text = ({ name, hiddenBy, children }: ModelNode): string =>
      (hiddenBy ? `(${name})` : name) +
      (children.length ? ` > [${children.map(text).join(", ")}]` : "")
    const scopes = [...this.roots.values()].filter((roots) => roots.length > 0)
    return scopes.map((roots) => roots.map(text).join(linePerRoot ? " | " : ", ")).join(" | ")
  }
}

export function modelNode(name: string): ModelNode {
  return { name, parent: null, children: [], scope: "" }
}
