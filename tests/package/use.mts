// The entity requires the package and this file imports it: both must get one copy.
import assert from "node:assert/strict"
import { readFileSync } from "node:fs"
import { createRequire } from "node:module"
import { getNestedSetRepository, NestedSetError, NestedSetRepository } from "typeorm-nested-set"
import { dataSource } from "./data-source.cjs"
import { Category } from "./entity.cjs"

const require = createRequire(import.meta.url)
const tree = getNestedSetRepository(await dataSource.initialize(), Category)
const root = await tree.save(tree.create({ name: "Root" }))
const child = await tree.insertAt({ name: "Child" }, { parent: root })

assert.ok(dataSource.getRepository(Category) instanceof NestedSetRepository)
assert.deepEqual(
  (await tree.findPath(child)).map(({ name }) => name),
  ["Root", "Child"],
)
await assert.rejects(tree.move(root, { parent: child }), NestedSetError)
const other = await tree.save({ name: "Other" })
await tree.move(child, { parent: other })
await tree.save({ id: other.id, parent: root })

const optional = /typeorm-nested-set.dist.(cli|io|lookup|migrations)|commander|csv-|iconv/
assert.deepEqual(
  Object.keys(require.cache).filter((file) => optional.test(file)),
  [],
)

for (const entry of ["", "/io", "/lookup", "/migrations"]) {
  const required = require(`typeorm-nested-set${entry}`)
  const imported = await import(`typeorm-nested-set${entry}`)
  assert.notEqual(Object.keys(required).length, 0)
  for (const name of Object.keys(required)) assert.equal(imported[name], required[name], name)
}

const { exportTree } = await import("typeorm-nested-set/io")
assert.match(await exportTree(tree, { format: "outline" }), /^Root\n\s+Other\n\s+Child\n?$/)

const { createLookup } = await import("typeorm-nested-set/lookup")
const lookup = createLookup(tree)
assert.equal((await lookup.all()).length, 3)
await tree.delete(child.id)
assert.equal((await lookup.all()).length, 2)

const { rebuildNestedSet } = await import("typeorm-nested-set/migrations")
const { changed } = await rebuildNestedSet(dataSource.createQueryRunner(), { table: "category" })
assert.deepEqual(changed, [])
await dataSource.destroy()

const { version } = JSON.parse(readFileSync("node_modules/typeorm/package.json", "utf8"))
console.log(`The installed package works beside TypeORM ${version}, through require and import.`)
