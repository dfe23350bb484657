import { exportTree, importText } from "typeorm-nested-set/io"
import { addNestedSet, rebuildNestedSet, removeNestedSet } from "typeorm-nested-set/migrations"
import { describeTrees } from "../support/databases"
import { expectCode } from "../support/fixtures"
import { openPaths } from "./support"

describeTrees("the upkeep of paths", (db, numbering) => {
  test("verify names the wrong ones, and rebuild mends them past a unique index", async () => {
    const { dataSource, tree, nodes, expectPaths } = await openPaths(
      db,
      numbering,
      "a > [x], b > [y], c",
    )
    await dataSource.query(`UPDATE node SET name = CASE name WHEN 'a' THEN 'b' WHEN 'b' THEN 'a'
      WHEN 'y' THEN 'x' ELSE name END`)
    const wrong = ["a", "x", "b", "y"].map((name) => nodes[name].id).sort()
    const { problems } = await tree.verify()
    expect(problems.map(({ kind, ids }) => `${kind} ${ids}`).sort()).toEqual(
      wrong.map((id) => `wrong-path ${id}`),
    )
    expect((await tree.rebuild({ dryRun: true })).changed.sort()).toEqual(wrong)
    expect((await tree.rebuild({ node: nodes.x })).changed.sort()).toEqual(wrong)
    await expectPaths("b", "b/x", "a", "a/x", "c")
  })

  test("a rename mends the paths below it, and a parent without one asks for rebuild", async () => {
    const { dataSource, tree, nodes, expectPaths } = await openPaths(
      db,
      numbering,
      "a > [b > [c]]",
      {
        url: { nullable: true },
      },
    )
    await dataSource.query("UPDATE node SET url = NULL WHERE name = 'b'")
    await expectCode(tree.save({ name: "d", parent: nodes.b }), "NOT_NUMBERED")
    await tree.update(nodes.a.id, { name: "z" })
    await expectPaths("z", "z/b", "z/b/c")
  })

  test("imports fill them whatever the file says, and exported SQL has them", async () => {
    const { dataSource, tree, nodes, expectPaths } = await openPaths(db, numbering, "a")
    const csv = "id,parent,name,url\n7,,b,mine\n8,7,c,mine"
    await importText(tree, csv, { position: { parent: nodes.a } })
    await expectPaths("a", "a/b", "a/b/c")
    const root = await tree.findOneByOrFail({ url: "a/b" })
    const script = await exportTree(tree, { format: "sql", root, fields: ["code"] })
    await dataSource.synchronize(true)
    for (const statement of script.split(";\n").filter(Boolean)) await dataSource.query(statement)
    await expectPaths("b", "b/c")
  })

  test("the migration helpers fill them", async () => {
    const { dataSource, expectPaths } = await openPaths(db, numbering, "a > [b]", {
      url: { nullable: true },
    })
    const runner = dataSource.createQueryRunner()
    const table = { table: "node", numbering, path: { property: "url", from: "name" } }
    await removeNestedSet(runner, table)
    await runner.query("UPDATE node SET url = NULL")
    await addNestedSet(runner, table)
    await expectPaths("a", "a/b")
    await runner.query("UPDATE node SET name = 'z' WHERE name = 'a'")
    await rebuildNestedSet(runner, table)
    await expectPaths("z", "z/b")
    const unknown = { ...table, path: { property: "nothing", from: "name" } }
    await expectCode(rebuildNestedSet(runner, unknown), "INVALID_INPUT")
    await runner.release()
  })
})
