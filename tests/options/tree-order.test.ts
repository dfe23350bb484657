import { describeDatabases } from "../support/databases"
import { openTree } from "../support/fixtures"
import { names } from "../support/notation"

describeDatabases("inTreeOrder followed by what paging libraries call", (db) => {
  test.each([{}, { scope: "site" }])("with %j", async (options) => {
    const { tree, nodes } = await openTree(db, options, "R > [A, B > [X]]")
    await tree.move(nodes.A, { after: nodes.B })
    const sorted = () => tree.inTreeOrder(tree.createQueryBuilder("n"))
    const narrowed = () => sorted().select(["n.id", "n.name"])
    const joined = () => narrowed().leftJoin("n.children", "child")

    expect(names(await narrowed().getMany())).toBe("R B X A")
    expect(names(await sorted().clone().select(["n.id", "n.name"]).clone().getMany())).toBe(
      "R B X A",
    )
    expect(names(await joined().skip(1).take(2).getMany())).toBe("B X")
    const [page, count] = await joined().take(3).getManyAndCount()
    expect([names(page), count]).toEqual(["R B X", 4])
    expect(names(await joined().distinct().getMany())).toBe("R B X A")
    expect(await sorted().select("n.name", "name").limit(2).getRawMany()).toEqual([
      { name: "R" },
      { name: "B" },
    ])
    const { total } = await sorted().select("COUNT(*)", "total").orderBy().getRawOne()
    expect(Number(total)).toBe(4)
    expect(names(await narrowed().orderBy("n.name").getMany())).toBe("A B R X")
    const twice = tree.inTreeOrder(narrowed().orderBy(), { direction: "DESC" })
    expect(names(await twice.select(["n.id", "n.name"]).getMany())).toBe("A X B R")
  })
})
