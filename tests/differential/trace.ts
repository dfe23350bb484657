// Sets up one side of a program on an emptied database, and runs it under a watchdog.
import type { DataSource } from "typeorm"
import { getNestedSetRepository } from "typeorm-nested-set"
import type { TestDatabase } from "../support/databases"
import { createCaselessCollation, defineEntities, mendValueObjects } from "./entities"
import { HookRun, takenLabel } from "./hooks"
import type { Program } from "./program"
import { Run, type Observation } from "./run"
import { anchorLabel, Side } from "./side"

export interface Trace {
  observations: Observation[]
  /** What ended the run early: a corrupt tree, a hang, or a failure outside the program's calls. */
  error?: any
}

const patience = { ticks: 50, milliseconds: 100 }

/** Counts ticks rather than time, so that a pause of the whole process is no hang. */
async function watched<T>(work: Promise<T>): Promise<T> {
  let timer: NodeJS.Timeout | undefined
  const hang = new Promise<never>((_, reject) => {
    let ticks = 0
    timer = setInterval(() => {
      if (++ticks === patience.ticks) reject(new Error("It hangs"))
    }, patience.milliseconds)
  })
  try {
    return await Promise.race([work, hang])
  } finally {
    clearInterval(timer)
  }
}

/** The parents of n0 to n7, by their numbers. Each root has a scope of its own. */
const firstParents = [null, 0, 1, 2, 1, null, 5, 6]

async function insertFirstRows(side: Side) {
  const { manager } = side.source
  const { Node, Audit, Menu } = side.entities
  await manager.insert(Audit, { label: takenLabel })
  if (Menu) await manager.insert(Menu, [{ title: "main" }, { title: "side" }])
  const nodes: any[] = []
  for (const parent of firstParents) {
    const values = {
      ...side.under(parent === null ? null : nodes[parent].id),
      ...side.inScope(side.scopes[nodes.length < 5 ? 0 : 1]),
    }
    const node = side.newNode(side.newLabel(), values)
    const { id } = node
    await manager.insert(Node, node)
    nodes.push({ id: id ?? node.id })
  }
  side.anchor = (await side.read(manager)).find(({ label }) => label === anchorLabel)!
}

/** Whatever the entity's key and scope, pages by the last node make up the whole list. */
async function checkPages({ source, entities }: Side) {
  const tree = getNestedSetRepository<any>(source, entities.Node)
  const paged: any[] = []
  const whole = await tree.findFlat()
  for (let page = 0; 3 * page <= whole.length; page++)
    paged.push(...(await tree.findFlat({ take: 3, after: paged.at(-1)?.node })))
  expect(paged).toEqual(whole)
}

export async function traceOf(
  db: TestDatabase,
  observer: DataSource,
  { shape, hooks, steps }: Program,
  isTree: boolean,
): Promise<Trace> {
  const side = new Side(shape, db.database, isTree)
  const hookRun = new HookRun(side, hooks)
  const run = new Run(side, hookRun, observer.manager)
  if (db.database === "postgres" && shape.scope === "caseless") {
    await observer.query(createCaselessCollation)
  }
  side.entities = defineEntities(shape, db.database, isTree, hookRun.listener)
  try {
    side.source = await db.open(Object.values(side.entities))
    if (!isTree) mendValueObjects(side.source.getMetadata(side.entities.Node))
    await watched(insertFirstRows(side))
    side.source.subscribers.push(...hookRun.subscribers())
    for (const step of steps) await watched(run.step(step))
    if (isTree && !side.roundsKeys) await checkPages(side)
    return { observations: run.observations }
  } catch (error) {
    return { observations: [...run.observations], error }
  } finally {
    if (side.source) await watched(side.source.destroy())
  }
}
