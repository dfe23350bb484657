// Copies of TypeORM and of this package, and releases of TypeORM that lack something.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import type * as Typeorm from "typeorm"
import type * as Package from "typeorm-nested-set"
import type * as Io from "typeorm-nested-set/io"
import type * as Lookups from "typeorm-nested-set/lookup"
import type * as Migrations from "typeorm-nested-set/migrations"
import { connectionOptions } from "../../ormconfig"
import { checkStoredTree } from "../support/stored-tree"

type Copy = typeof Package & typeof Io & typeof Lookups & typeof Migrations
const load = jest.requireActual
const opened: Typeorm.DataSource[] = []

function newTypeorm(): typeof Typeorm {
  jest.resetModules()
  return load("typeorm")
}

/** A copy of the package that sees the TypeORM which was loaded last. */
function newCopy(): Copy {
  const entries = ["", "/io", "/lookup", "/migrations"]
  return Object.assign({}, ...entries.map((entry) => load(`typeorm-nested-set${entry}`)))
}

function defineClass(typeorm: typeof Typeorm, table = "node", base: any = class {}) {
  class Node extends base {}
  typeorm.PrimaryGeneratedColumn()(Node.prototype, "id")
  typeorm.Column("varchar")(Node.prototype, "name")
  typeorm.ManyToOne(() => Node)(Node.prototype, "parent")
  typeorm.Entity(table)(Node)
  return Node
}

function defineSchema(typeorm: typeof Typeorm) {
  return new typeorm.EntitySchema<any>({
    name: "node",
    columns: { id: { type: Number, primary: true, generated: true }, name: { type: String } },
    relations: { parent: { type: "many-to-one", target: "node" } },
  })
}

function decorated<T extends object>({ NestedSet }: Copy, target: T): T {
  NestedSet()(target)
  return target
}

function sourceOf(typeorm: typeof Typeorm, entities: any[]) {
  const options = { ...connectionOptions("sqlite", ":memory:"), entities, synchronize: true }
  opened.push(new typeorm.DataSource(options))
  return opened.at(-1)!
}

/** A path pattern whose file makes its entity only when `initialize()` loads it. */
function patternOf(define: () => object): string {
  const file = join(mkdtempSync(join(folder, "entities-")), "node.js")
  Object.assign(globalThis, { defineLate: define })
  writeFileSync(file, "exports.Node = defineLate()")
  return file
}

async function expectWorking(source: Typeorm.DataSource, entity: any) {
  const { manager } = await source.initialize()
  const [A, B] = await manager.save<any, any>(entity, [{ name: "A" }, { name: "B" }])
  await manager.update(entity, A.id, { parent: B })
  expect(await checkStoredTree(source, { table: "node", numbering: "sparse" })).toBe("B > [A]")
}

const refusal = (message: RegExp) => ({
  code: "UNSUPPORTED_INSTALLATION",
  message: expect.stringMatching(message),
})

async function expectRefused(source: Typeorm.DataSource, message: RegExp) {
  const synchronize = jest.spyOn(source, "synchronize")
  await expect(source.initialize()).rejects.toMatchObject(refusal(message))
  expect([source.isInitialized, synchronize.mock.calls]).toEqual([false, []])
}

let folder: string
beforeAll(() => void (folder = mkdtempSync(join(tmpdir(), "nested-set-"))))
afterAll(() => rmSync(folder, { recursive: true }))
afterEach(async () => {
  for (const source of opened.splice(0)) if (source.isInitialized) await source.destroy()
})

describe("a data source from another copy of TypeORM", () => {
  const remedy = /of [Nn]ode comes from another copy of typeorm .*npm dedupe/
  let earlier: typeof Typeorm
  let own: typeof Typeorm
  let copy: Copy
  beforeAll(() => {
    earlier = newTypeorm()
    own = newTypeorm()
    copy = newCopy()
  })

  test("is refused, whether that is loaded before or after the decorator has run", async () => {
    const entities = [defineClass, defineSchema].map((define) => decorated(copy, define(own)))
    let later!: typeof Typeorm
    // TypeORM 0.3.17 requires its builders on each use, so its modules must stay loaded.
    jest.isolateModules(() => void (later = load("typeorm")))
    for (const entity of entities) {
      await expectRefused(sourceOf(earlier, [entity]), remedy)
      await expectWorking(sourceOf(own, [entity]), entity)
      await expectRefused(sourceOf(later, [entity]), remedy)
    }
  })

  test("is refused for a decorated base class, and for entities from a path pattern", async () => {
    const inheriting = defineClass(earlier, "node", decorated(copy, class {}))
    await expectRefused(sourceOf(earlier, [inheriting]), remedy)
    for (const define of [defineClass, defineSchema]) {
      const pattern = patternOf(() => decorated(copy, define(earlier)))
      await expectRefused(sourceOf(earlier, [pattern]), remedy)
    }
  })

  test("starts if it has no tree", async () => {
    decorated(copy, defineClass(own))
    for (const define of [defineClass, defineSchema])
      expect((await sourceOf(earlier, [define(earlier)]).initialize()).isInitialized).toBe(true)
  })

  test("works where only the entity's decorators are from the other copy", async () => {
    const entity = decorated(copy, defineClass(earlier))
    await expectWorking(sourceOf(own, [entity]), entity)
  })
})

describe("two copies of this package", () => {
  const remedy = /Node has the decorator of another copy of typeorm-nested-set.*npm dedupe/
  let typeorm: typeof Typeorm
  let copies: Copy[]
  let paths: string[]
  beforeAll(() => {
    typeorm = newTypeorm()
    const first = newCopy()
    paths = Object.keys(require.cache).filter((path) => /node_modules.typeorm/.test(path))
    const kept = paths.map((path) => [path, load(path)] as const)
    jest.resetModules()
    for (const [path, exported] of kept) jest.doMock(path, () => exported)
    copies = [first, newCopy()]
    expect(copies[0].NestedSet).not.toBe(copies[1].NestedSet)
  })
  afterAll(() => paths.forEach((path) => jest.dontMock(path)))

  test("work on a data source each", async () => {
    const entities = copies.map((copy) => decorated(copy, defineClass(typeorm)))
    for (const entity of entities) await expectWorking(sourceOf(typeorm, [entity]), entity)
  })

  test("are refused on one data source, and on one class", async () => {
    const entities = copies.map((copy, index) => decorated(copy, defineClass(typeorm, `n${index}`)))
    await expectRefused(sourceOf(typeorm, entities), remedy)
    const twice = defineClass(typeorm, "node", decorated(copies[0], class {}))
    await expectRefused(sourceOf(typeorm, [decorated(copies[1], twice)]), remedy)
  })

  test("refuse each other's trees, at every entry point", async () => {
    const [owner, other] = copies
    const entity = decorated(owner, defineClass(typeorm))
    const source = await sourceOf(typeorm, [entity]).initialize()
    const tree = source.getRepository<any>(entity)
    for (const use of [
      async () => other.getNestedSetRepository(source, entity),
      async () => new other.NestedSetRepository(entity, source.manager).verify(),
      async () => other.exportTree(tree as any, { format: "json" }),
      async () => other.createLookup(tree),
      async () => other.rebuildNestedSet(source.createQueryRunner(), { table: "node" }),
    ])
      await expect(use()).rejects.toMatchObject(refusal(remedy))
  })
})

describe("a TypeORM that lacks", () => {
  const prototypeOf = (path: string) =>
    load<any>(`typeorm/${path}`)[path.split("/").at(-1)!].prototype
  const dropField = (prototype: object, name: string) =>
    Object.defineProperty(prototype, name, { get() {}, set() {} })
  const loader = "typeorm/persistence/SubjectDatabaseEntityLoader"

  const changes: Record<string, () => unknown> = {
    SubjectDatabaseEntityLoader: () =>
      jest.doMock(loader, () => {
        throw new Error("Cannot find module")
      }),
    "SubjectExecutor.executeInsertOperations": () =>
      delete prototypeOf("persistence/SubjectExecutor").executeInsertOperations,
    "UpdateQueryBuilder.createWhereExpression": () =>
      delete prototypeOf("query-builder/QueryBuilder").createWhereExpression,
    "QueryRunner.transactionDepth": () =>
      dropField(prototypeOf("query-runner/BaseQueryRunner"), "transactionDepth"),
    "a call of EntityMetadataValidator.validateMany": () => {
      const validators = load<any>("typeorm/metadata-builder/EntityMetadataValidator")
      newCopy()
      validators.EntityMetadataValidator = class {
        validateMany() {}
      }
    },
  }
  afterEach(() => void jest.dontMock(loader))

  test.each(Object.keys(changes))("%s starts no data source with a tree", async (part) => {
    const typeorm = newTypeorm()
    changes[part]()
    const copy = newCopy()
    const named = new RegExp(`This TypeORM lacks .*${part}`)
    await expectRefused(
      sourceOf(typeorm, [patternOf(() => decorated(copy, defineClass(typeorm)))]),
      named,
    )
    await expectRefused(sourceOf(typeorm, [decorated(copy, defineSchema(typeorm))]), named)
    const plain = new typeorm.DataSource({ ...sourceOf(typeorm, []).options, synchronize: false })
    await (await plain.initialize()).destroy()
  })
})
