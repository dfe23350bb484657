import { AssertionError, ok } from "node:assert"
import { setTimeout as sleep } from "node:timers/promises"
import { isRetryable, NestedSetError } from "../../src"
import { checkRows } from "../../tests/support/stored-tree"
import type { Node, Tree } from "./connect"
import { countReplicaStatements } from "./interference"
import type { Link } from "./link"
import { count, messageOf, type Assignment, type Report } from "./messages"
import { Random } from "./random"
import { layoutOf, type Id, type Isolation } from "./scenario"

const shortestPause = 20

type Check = (tree: Tree, anchor: Id, assignment: Assignment) => Promise<void>

const checks: Record<string, Check> = {
  async table(tree, _anchor, { scenario }) {
    const rows = await tree.createQueryBuilder().select("*").withDeleted().getRawMany()
    try {
      checkRows(rows, layoutOf(scenario))
    } catch (error) {
      ok(false, messageOf(error))
    }
  },
  async findDescendants(tree, anchor, { scenario }) {
    const withDeleted = scenario.entity === "comments"
    const [top, ...below] = await tree.findDescendants(anchor, { withDeleted })
    ok(top.id === anchor, `the subtree of ${anchor} starts with ${top.id}`)
    const open = [top.id]
    for (const { id, parentId, menu } of below) {
      open.length = open.indexOf(parentId!) + 1
      ok(open.length > 0 && menu === top.menu, `${id} does not belong at its place under ${anchor}`)
      open.push(id)
    }
  },
  async pages(tree, anchor) {
    const [after] = await tree.findDescendants(anchor, { skip: 2, take: 1 })
    const page = await tree.findDescendants(anchor, { after, take: 8 }).catch((error: unknown) => {
      // Another process may have removed that node, or moved it away.
      if (error instanceof NestedSetError && error.code === "NODE_NOT_FOUND") return []
      throw error
    })
    const ids = page.map(({ id }) => id)
    ok(!after || !(ids.includes(after.id) || ids.includes(anchor)), "a page starts too early")
    const isInOrder = page.every(
      ({ parentId, menu }, index) => ids.indexOf(parentId!) < index && menu === page[0].menu,
    )
    ok(isInOrder, `a page of the subtree of ${anchor} is not in tree order`)
  },
  async findPath(tree, anchor) {
    const path = await tree.findPath(anchor)
    const isChain = path.every(({ parentId }, index) => parentId === (path[index - 1]?.id ?? null))
    ok(isChain && path.at(-1)?.id === anchor, `the path to ${anchor} is broken`)
  },
  async findTrees(tree, _anchor, { anchors }) {
    const listed = (nodes: Node[], under: Id | null): (Node & { under: Id | null })[] =>
      nodes.flatMap((node) => [{ ...node, under }, ...listed(node.children, node.id)])
    const nodes = listed(await tree.findTrees(), null)
    const ids = nodes.map(({ id }) => id)
    const stray = nodes.find(({ parentId, under }) => parentId !== under && ids.includes(parentId!))
    ok(!stray, `${stray?.id} is not under its parent, which is visible`)
    const isOnce = ({ id }: { id: Id }) => ids.filter((each) => each === id).length === 1
    ok(anchors.every(isOnce), "a node that is never removed is missing, or there twice")
  },
}

/** Dirty reads can promise nothing, so beside such writers only the second reader makes them. */
export function readerIsolation({ scenario, index }: Assignment): Isolation {
  const staysClean = scenario.isolation === "READ UNCOMMITTED" && index !== 1
  return staysClean ? "READ COMMITTED" : scenario.isolation
}

/** Reads outside any transaction until told to stop. Each result must be a whole tree. */
export async function read(assignment: Assignment, link: Link, stop: AbortSignal): Promise<Report> {
  const { scenario, anchors, index } = assignment
  const { counts, problems }: Report = { counts: {}, problems: [] }
  const random = new Random(`${scenario.seed} reader ${index}`)
  const isDirty = readerIsolation(assignment) === "READ UNCOMMITTED"
  // A control's table may hold cycles, which a walk up the parents would never leave.
  const names = scenario.isControl || isDirty ? ["table"] : ["table", ...Object.keys(checks)]
  countReplicaStatements(link.source, counts, "readers' statements on the replica")
  do {
    const name = random.pick(names)
    const startedAt = Date.now()
    try {
      await checks[name](link.tree, random.pick(anchors).id, assignment)
      count(counts, isDirty ? "dirty reads" : "reads")
    } catch (error) {
      if (error instanceof AssertionError) {
        count(counts, isDirty ? "dirty reads" : "reads")
        count(counts, isDirty ? "torn dirty reads" : "torn reads")
        if (!isDirty) problems.push(`Torn read (${name}): ${error.message}`)
      } else if (link.isOutage(error)) await link.failOver()
      else if (!isRetryable(error)) throw error
    }
    // On a busy machine this leaves the processor to the writers.
    await sleep(Math.min(1000, shortestPause + 4 * (Date.now() - startedAt)))
  } while (!stop.aborted)
  return { counts, problems }
}
