import assert from "node:assert/strict"
import { randomUUID } from "node:crypto"
import { after, afterEach, before, beforeEach, describe, it } from "node:test"
import type { INestApplication } from "@nestjs/common"
import { Test } from "@nestjs/testing"
import request from "supertest"
import { DataSource } from "typeorm"
import { getNestedSetRepository } from "typeorm-nested-set"
import { AppModule } from "../src/app.module.js"
import type { ProductCount } from "../src/categories/categories.service.js"
import { Category } from "../src/categories/category.entity.js"

// The tests never use the service's own database.
process.env.DATABASE_URL = process.env.TEST_DATABASE_URL ?? ""
process.env.SQLITE_FILE = ":memory:"

const sample = ["home", "home/lamps", "home/lamps/desk", "home/rugs", "garden"]

describe("the categories of a shop", () => {
  let app: INestApplication
  let shop: request.Agent
  let home: number, lamps: number, desk: number, rugs: number, garden: number

  /** A client for a new, empty shop. */
  const openShop = async () =>
    request.agent(`${await app.getUrl()}/shops/${randomUUID()}/categories`)

  async function add(slug: string, parentId?: number, client = shop): Promise<number> {
    const { body } = await client.post("/").send({ name: slug, slug, parentId }).expect(201)
    return body.id
  }

  const read = async (path: string) => (await shop.get(path).expect(200)).body
  const move = (id: number, position: object) => shop.put(`/${id}/position`).send(position)
  const urls = (categories: Category[]) => categories.map(({ url }) => url)

  async function allUrls(): Promise<string[]> {
    const roots: Category[] = (await read("/")).items
    const pages = await Promise.all(roots.map(({ id }) => read(`/${id}/subtree`)))
    return pages.flatMap(({ items }) => urls(items))
  }

  async function assertRefused(call: request.Test, status: number, code: string): Promise<void> {
    assert.equal((await call.expect(status)).body.code, code)
  }

  before(async () => {
    const module = await Test.createTestingModule({ imports: [AppModule] }).compile()
    app = module.createNestApplication()
    await app.listen(0, "127.0.0.1")
  })

  beforeEach(async () => {
    shop = await openShop()
    home = await add("home")
    lamps = await add("lamps", home)
    desk = await add("desk", lamps)
    rugs = await add("rugs", home)
    garden = await add("garden")
  })

  afterEach(async () => {
    const { problems } = await getNestedSetRepository(app.get(DataSource), Category).verify()
    assert.deepEqual(problems, [])
  })

  after(() => app.close())

  it("finds a category by its URL", async () => {
    const found = await read("/lookup?url=home/lamps/desk")
    assert.deepEqual([found.id, found.parentId, found.depth], [desk, lamps, 2])
    assert.deepEqual(await read(`/${desk}`), found)
    await assertRefused(shop.get("/lookup?url=home/desk"), 404, "NODE_NOT_FOUND")
  })

  it("gives breadcrumbs from the root", async () => {
    const breadcrumbs = await read(`/${desk}/breadcrumbs`)
    assert.deepEqual(urls(breadcrumbs), ["home", "home/lamps", "home/lamps/desk"])
  })

  it("pages a subtree without repeats while it changes", async () => {
    const first = await read(`/${home}/subtree?take=2`)
    assert.deepEqual(urls(first.items), ["home", "home/lamps"])

    await move(garden, { parentId: home, index: 0 }).expect(200)
    const second = await read(`/${home}/subtree?take=2&after=${first.next}`)
    assert.deepEqual(urls(second.items), ["home/lamps/desk", "home/rugs"])
    assert.equal(second.next, null)
  })

  it("pages the roots", async () => {
    assert.equal((await read("/?take=1")).next, home)
    assert.deepEqual(urls((await read(`/?after=${home}`)).items), ["garden"])
  })

  it("moves a subtree, with its URLs", async () => {
    const { body } = await move(lamps, { parentId: garden }).expect(200)
    assert.equal(body.url, "garden/lamps")
    await move(rugs, { parentId: null, index: 0 }).expect(200)
    await move(home, { parentId: null }).expect(200)
    const expected = ["rugs", "garden", "garden/lamps", "garden/lamps/desk", "home"]
    assert.deepEqual(await allUrls(), expected)
  })

  it("renames a category, with the URLs below it", async () => {
    const { body } = await shop.put(`/${lamps}`).send({ name: "灯 💡", slug: "lights" }).expect(200)
    assert.equal(body.name, "灯 💡")
    assert.equal((await read(`/${desk}`)).url, "home/lights/desk")
  })

  it("counts the products of each subtree", async () => {
    for (const id of [home, lamps, desk, desk, garden]) {
      await shop.post(`/${id}/products`).send({ name: "Thing" }).expect(201)
    }
    const counts: ProductCount[] = await read(`/${home}/product-counts`)
    assert.deepEqual(
      counts.map(({ category, products }) => `${category.url}: ${products}`),
      ["home: 4", "home/lamps: 3", "home/rugs: 0"],
    )
  })

  it("removes only an empty category", async () => {
    await shop.post(`/${desk}/products`).send({ name: "Thing" }).expect(201)
    await assertRefused(shop.delete(`/${lamps}`), 409, "HAS_CHILDREN")
    await assertRefused(shop.delete(`/${desk}`), 409, "ORPHANED_PRODUCT")
    await shop.delete(`/${rugs}`).expect(204)
    assert.deepEqual(await allUrls(), ["home", "home/lamps", "home/lamps/desk", "garden"])
  })

  it("refuses an impossible move", async () => {
    await assertRefused(move(home, { parentId: desk }), 409, "INVALID_MOVE")
    await assertRefused(move(rugs, { parentId: garden, index: 5 }), 422, "INVALID_POSITION")
    assert.deepEqual(await allUrls(), sample)
  })

  it("refuses a duplicate URL", async () => {
    const twin = await add("lamps", garden)
    for (const call of [
      shop.post("/").send({ name: "Home", slug: "home" }),
      shop.put(`/${rugs}`).send({ name: "Lamps", slug: "lamps" }),
      move(twin, { parentId: home }),
    ]) {
      await assertRefused(call, 409, "DUPLICATE_URL")
    }
    assert.deepEqual(await allUrls(), [...sample, "garden/lamps"])
  })

  it("refuses a URL that is too long", async () => {
    const slug = "x".repeat(60)
    let parentId = desk
    for (let level = 0; level < 3; level++) parentId = await add(slug, parentId)
    await assertRefused(shop.post("/").send({ name: "X", slug, parentId }), 422, "PATH_TOO_LONG")
  })

  it("lets one of two opposite moves win", async () => {
    const moves = [move(home, { parentId: garden }), move(garden, { parentId: home })]
    const statuses = (await Promise.all(moves)).map(({ status }) => status)
    assert.deepEqual(statuses.sort(), [200, 409])
  })

  it("treats another shop's category as one that does not exist", async () => {
    const other = await openShop()
    const theirs = await add("home", undefined, other)
    await add("secret", theirs, other)
    const { body: theirTree } = await other.get(`/${theirs}/subtree`).expect(200)
    const { body: notFound } = await shop.get("/2147483647").expect(404)

    for (const call of [
      shop.get("/lookup?url=home/secret"),
      shop.get(`/${theirs}`),
      shop.get(`/${theirs}/breadcrumbs`),
      shop.get(`/${theirs}/subtree`),
      shop.get(`/${theirs}/product-counts`),
      shop.get(`/?after=${theirs}`),
      shop.get(`/${home}/subtree?after=${theirs}`),
      shop.post("/").send({ name: "New", slug: "new", parentId: theirs }),
      shop.post(`/${theirs}/products`).send({ name: "Thing" }),
      shop.put(`/${theirs}`).send({ name: "Mine", slug: "mine" }),
      shop.delete(`/${theirs}`),
      move(theirs, { parentId: home }),
      move(theirs, { parentId: null }),
      move(lamps, { parentId: theirs }),
    ]) {
      await call.expect(404, notFound)
    }
    await other.get(`/${theirs}/subtree`).expect(200, theirTree)
    assert.deepEqual(await allUrls(), sample)
  })

  it("validates paths, queries and bodies", async () => {
    for (const call of [
      shop.get("/lamps"),
      shop.get("/2147483648"),
      shop.get("/lookup"),
      shop.get("/?take=101"),
      shop.get("/?after="),
      shop.post("/"),
      shop.post("/").send({ name: "A", slug: "a/b" }),
      shop.post("/").send({ name: "\0", slug: "a" }),
      shop.post("/").send({ name: "A", slug: "a", shop: "other" }),
      move(lamps, {}),
      move(lamps, { parentId: garden, index: 0.5 }),
    ]) {
      await call.expect(400)
    }
    assert.deepEqual(await allUrls(), sample)
  })

  it("has migrations that leave nothing to generate", async () => {
    const { upQueries } = await app.get(DataSource).driver.createSchemaBuilder().log()
    assert.deepEqual(upQueries, [])
  })
})
