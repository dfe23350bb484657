// What reads are to show of a tree whose hidden nodes keep their descendants. It shares no code with src.
export interface ShownNode {
  id: number
  name: string
  scope: unknown
  parent?: ShownNode
  children: ShownNode[]
  level: number
}

/** The nodes of stored rows in tree order. Without `withDeleted`, the hidden ones are spliced out. */
export function splice(rowsInOrder: any[], withDeleted: boolean): ShownNode[] {
  const standIns = new Map<number, ShownNode | undefined>()
  return rowsInOrder.flatMap(({ id, name, tenant, parentId, deletedAt }) => {
    const parent = standIns.get(parentId)
    standIns.set(id, parent)
    if (deletedAt && !withDeleted) return []
    const node = { id, name, scope: tenant, parent, children: [], level: (parent?.level ?? -1) + 1 }
    parent?.children.push(node)
    standIns.set(id, node)
    return node
  })
}

export function subtreeOf(node: ShownNode): ShownNode[] {
  return [node, ...node.children.flatMap(subtreeOf)]
}

export function pathTo(node: ShownNode): ShownNode[] {
  return node.parent ? [...pathTo(node.parent), node] : [node]
}
