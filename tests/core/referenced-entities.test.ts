import { Column, Entity, ForeignKey, PrimaryColumn } from "typeorm"
import { NestedSet } from "typeorm-nested-set"
import { describeDatabases } from "../support/databases"

function defineNode({ synchronize = false, isTree = true } = {}) {
  @Entity("shop", { synchronize })
  class ShopKey {
    @PrimaryColumn("integer") id!: number
  }
  @Entity("node")
  @ForeignKey(() => ShopKey, ["shopId"], ["id"])
  class Node {
    @PrimaryColumn("integer") id!: number
    @Column("integer") shopId!: number
    @Column("integer", { nullable: true }) parentId!: number | null
  }
  if (isTree) NestedSet({ parent: "parentId" })(Node)
  return Node
}

// The early releases of TypeORM 0.3 lack the decorator.
const it = typeof ForeignKey === "function" ? test : test.skip

describeDatabases("a tree's foreign key to an entity that is not listed", (db) => {
  it("holds, and leaves the application's entity for that table alone", async () => {
    @Entity("shop")
    class Shop {
      @PrimaryColumn("integer") id!: number
      @Column("varchar") name!: string
    }
    const Node = defineNode()
    await db.open([Shop])
    const { manager, driver } = await db.connect([Node, Shop], { synchronize: true })
    await manager.insert("shop", { id: 1, name: "Toys" })
    await manager.insert(Node, { id: 1, shopId: 1 })
    await expect(manager.insert(Node, { id: 2, shopId: 2 })).rejects.toThrow(/foreign key/i)
    expect(await manager.find("shop")).toEqual([{ id: 1, name: "Toys" }])
    expect((await driver.createSchemaBuilder().log()).upQueries).toEqual([])
  })

  it.each([{ synchronize: true }, { isTree: false }])("is refused with %j", async (options) => {
    await expect(db.connect([defineNode(options)])).rejects.toThrow(/was not found/)
  })
})
