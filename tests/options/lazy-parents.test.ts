import { Column, Entity, JoinColumn, ManyToOne, PrimaryColumn } from "typeorm"
import { describeDatabases } from "../support/databases"
import { openTree, type Fixture } from "../support/fixtures"

@Entity("site")
class Site {
  @PrimaryColumn("int") id!: number
  @Column("varchar") name!: string
}

/** Each gives an entity whose parent is B by now. */
const calls: Record<string, (fixture: Fixture, X: any) => Promise<any>> = {
  insertAt: ({ tree, nodes }) => tree.insertAt({ name: "N" }, { parent: nodes.B.id }),
  "insertAt beside a node": ({ tree, nodes }) =>
    tree.insertAt(tree.create({ name: "N" }), { after: nodes.Y }),
  insertTree: async ({ tree, nodes }) =>
    (await tree.insertTree([{ name: "N" }], { parent: nodes.B.id }))[0],
  insertParent: ({ tree, nodes }) => tree.insertParent({ name: "N" }, nodes.Y),
  findOrCreateByPath: ({ tree, nodes }) => tree.findOrCreateByPath(["B", "N"], { parent: nodes.R }),
  copy: ({ tree, nodes }) => tree.copy(nodes.X, { parent: nodes.B.id }),
  swap: ({ tree, nodes }, X) => tree.swap(X, nodes.Y).then(() => X),
  "move in a batch": ({ tree, nodes }, X) =>
    tree.batch((batch) => batch.move(X, { parent: nodes.B.id })).then(() => X),
}

describeDatabases("lazy relations load after", (db) => {
  describe.each([false, true])("with a parent id column: %s", (hasId) => {
    test.each(Object.entries(calls))("%s", async (_, call) => {
      const fixture = await openTree(db, {
        parentRelation: { lazy: true },
        childrenRelation: { lazy: true },
        scope: "site",
        columns: {
          site: undefined as any,
          ...(hasId && { parentId: { type: "int", nullable: true } }),
        },
        otherEntities: [Site],
        decorate(Node) {
          ManyToOne(() => Site, { lazy: true })(Node.prototype, "site")
          JoinColumn({ name: "site" })(Node.prototype, "site")
        },
      })
      const { tree, dataSource, nodes, plant } = fixture
      await dataSource.manager.save(Site, { id: 1, name: "Shop" })
      await plant("R > [A > [X], B > [Y]]", { parent: null, scope: { site: 1 } })
      expect((await nodes.X.parent).name).toBe("A")

      const entity = await call(fixture, nodes.X)
      expect([(await entity.parent).name, (await entity.site).name]).toEqual(["B", "Shop"])
      const stored = await fixture.stored()
      await tree.save(entity)
      await fixture.expectTree(stored)
    })
  })
})
