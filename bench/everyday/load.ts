import { analyze } from "../analyze"
import { insertRaw, withoutForeignKeys } from "../load"
import type { Shape } from "../shapes"
import { keyOf, type Side } from "./entity"

interface Nested {
  id: string
  name: string
  children: Nested[]
}

/** Gives each tenant a tree of its shape. */
export async function loadTenants(side: Side, shapes: Record<string, Shape>): Promise<void> {
  const pairs: [ancestor: string, descendant: string][] = []
  for (const [tenant, { parents, size }] of Object.entries(shapes)) {
    const nodes: Nested[] = []
    for (let node = 0; node <= size; node++) {
      const id = keyOf(tenant, node)
      nodes[node] = { id, name: nameOf(tenant, node), children: [] }
      if (node > 0) nodes[parents[node]].children.push(nodes[node])
    }
    if (side.isOurs) {
      await side.tree().insertTree(nodes[0].children, { parent: null, scope: { tenant } })
      continue
    }
    const rows = nodes
      .map(({ id, name }, node) => [
        id,
        tenant,
        name,
        parents[node] ? nodes[parents[node]].id : null,
      ])
      .slice(1)
    await insertRaw(side.source, side.table, ["id", "tenant", "name", "parentId"], rows)
    for (let node = 1; node <= size; node++)
      for (let above = node; above; above = parents[above])
        pairs.push([nodes[above].id, nodes[node].id])
  }
  if (!side.isOurs) {
    // In the order of the primary key, which loads faster.
    pairs.sort(([a, b], [c, d]) => (a < c || (a === c && b < d) ? -1 : 1))
    const closure = `${side.table}_closure`
    await withoutForeignKeys(side.source, closure, () =>
      insertRaw(side.source, closure, ["id_ancestor", "id_descendant"], pairs),
    )
  }
  await analyze(side.source)
}

/** Unique, and in no order. */
export function nameOf(tenant: string, node: number): string {
  return `${keyOf(tenant, node).slice(0, 6)} ${node}`
}
