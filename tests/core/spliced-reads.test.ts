import { randomUUID } from "node:crypto"
import { Column, DeleteDateColumn, Entity, In, JoinColumn, ManyToOne, Not } from "typeorm"
import { OneToMany, PrimaryColumn } from "typeorm"
import { getNestedSetRepository, NestedSet } from "typeorm-nested-set"
import { createLookup } from "typeorm-nested-set/lookup"
import { exportTree } from "typeorm-nested-set/io"
import { describeDatabases, describeTrees } from "../support/databases"
import { expectCode, openTree, type Fixture, type NodeOptions } from "../support/fixtures"
import { chain, format, names, parse } from "../support/notation"
import { pathTo, splice, subtreeOf, type ShownNode } from "../support/spliced-tree"

const keep = { softDelete: true, onSoftRemove: "keep" } as const
const shapes: Record<string, NodeOptions> = {
  "one line": {},
  "a scope, and no depth": { scope: "tenant", depth: false },
  "tree ids, and a marker for roots": {
    treeId: "treeId",
    rootParent: 0,
    parentRelation: { createForeignKeyConstraints: false },
    columns: { treeId: { type: "int" } },
  },
}
const firstSeed = Number(process.env.MODEL_SEED ?? 1)
const runs = Number(process.env.MODEL_RUNS ?? 1)

/** Thread-like trees of 16 nodes, nearly half of them hidden. */
async function plantAtRandom({ tree }: Fixture, isScoped: boolean, seed: number) {
  const below = (count: number) => (seed = (seed * 48_271 + 11) % 2_147_483_647) % count
  const roots: any[] = []
  const nodes: any[] = []
  for (let index = 0; index < 16; index++) {
    const parent = below(6) > 0 ? nodes.at(-1 - below(3)) : undefined
    nodes.push({ name: `n${index}`, children: [], deletedAt: below(9) < 4 ? new Date() : null })
    ;(parent?.children ?? roots).push(nodes[index])
  }
  for (const [index, root] of roots.entries()) {
    const scope = isScoped ? { tenant: index % 2 ? "a" : null } : undefined
    await tree.insertTree([root], { parent: null, scope })
  }
}

/** Compares every read with the tree in memory. */
async function checkReads({ tree, dataSource }: Fixture, withDeleted: boolean) {
  const o = { withDeleted }
  const query = tree.createQueryBuilder("n").withDeleted().select("n.id", "id")
  for (const name of ["name", "parentId", "deletedAt", "tenant"])
    if (tree.metadata.findColumnWithDatabaseName(name))
      query.addSelect(`n.${dataSource.driver.escape(name)}`, name)
  const all = splice(await tree.inTreeOrder(query).getRawMany(), withDeleted)
  const roots = all.filter(({ parent }) => !parent)
  const cut = (nodes: ShownNode[], keeps: (node: ShownNode) => boolean): any[] =>
    nodes.filter(keeps).map(({ name, children }) => ({ name, children: cut(children, keeps) }))
  const flat = (nodes: ShownNode[]) =>
    nodes.map((node) => [node.name, node.level, !node.children.length, subtreeOf(node).length - 1])
  const flatOf = async (rows: Promise<any[]>) =>
    (await rows).map((row) => [row.node.name, row.level, row.isLeaf, row.descendantCount])
  const matching = (condition: any) => {
    const builder = tree.createQueryBuilder("n").where(condition)
    return tree.inTreeOrder(withDeleted ? builder.withDeleted() : builder).getMany()
  }
  const lists = async (found: Promise<any>, expected: (ShownNode | undefined)[]) =>
    expect(names([(await found) ?? []].flat())).toBe(names(expected.filter((node) => !!node)))
  const is = async (found: Promise<unknown>, expected: unknown) =>
    expect(await found).toEqual(expected)
  const walked = async (...start: any[]) => {
    const seen: unknown[] = []
    const enter = ({ name }: any, { level, ancestors }: any) =>
      seen.push([name, level, names(ancestors)])
    await (tree as any).walk(...start, { ...o, enter, batchSize: 5 })
    return seen
  }
  const walkOf = (nodes: ShownNode[]) =>
    nodes.map((node) => [node.name, node.level, names(pathTo(node).slice(0, -1))])
  const { conditions } = tree
  const isLeaf = ({ children }: ShownNode) => children.length === 0
  const odd = all.filter((_, index) => index % 4 === 1)
  const where = { id: Not(In([0, ...odd.map(({ id }) => id)])) }

  await is(tree.findTrees(o).then(format), format(roots))
  await is(tree.findTrees({ ...o, relations: ["parent"] }).then(format), format(roots))
  await is(tree.findTrees({ ...o, skip: 1, take: 2 }).then(format), format(roots.slice(1, 3)))
  await is(tree.findTrees({ ...o, depth: 1 }).then(format), format(cut(roots, (n) => n.level <= 1)))
  await is(
    tree.findTrees({ ...o, where }).then(format),
    format(cut(roots, (n) => !odd.includes(n))),
  )
  const search = { ...o, where: { id: In([0, ...odd.map(({ id }) => id)]) }, keepAncestors: true }
  const onPaths = odd.flatMap(pathTo)
  await is(tree.findTrees(search).then(format), format(cut(roots, (n) => onPaths.includes(n))))
  await lists(
    tree.findTrees({ ...search, depth: 1 }),
    roots.filter((root) => odd.some((n) => n.level <= 1 && pathTo(n)[0] === root)),
  )
  expect(format(JSON.parse(await exportTree(tree, { ...o, format: "json" })).trees)).toBe(
    format(roots),
  )
  await lists(tree.findRoots(o), roots)
  await lists(matching(conditions.roots("n", o)), roots)
  await lists(tree.findLeaves(o), all.filter(isLeaf))
  await lists(matching(conditions.leaves("n", o)), all.filter(isLeaf))
  await is(flatOf(tree.findFlat(o)), flat(all))
  await is(flatOf(tree.findFlat({ ...o, minDepth: 2 })), flat(all.filter((n) => n.level >= 2)))
  await is(walked(), walkOf(all))
  await is(
    tree
      .findDescendantsOfEach(
        all.map(({ id }) => id),
        { ...o, depth: 1 },
      )
      .then((each) => each.map(names)),
    all.map((node) => names([node, ...node.children])),
  )
  await is(
    tree
      .findAncestorsOfEach(
        all.map(({ id }) => id),
        { ...o, depth: 1 },
      )
      .then((each) => each.map(names)),
    all.map((node) => names(pathTo(node).slice(-2))),
  )

  for (const [at, node] of all.entries()) {
    const { id, parent, children, level } = node
    const [subtree, path] = [subtreeOf(node), pathTo(node)]
    const family = parent?.children ?? roots.filter(({ scope }) => scope === node.scope)
    const index = family.indexOf(node)
    const other = all[(at * 7 + 3) % all.length]
    const distances = (nodes: ShownNode[]) =>
      nodes.map((each) => ({ id: each.id, distance: Math.abs(each.level - level) }))
    const sorted = (top: ShownNode): ShownNode[] => [
      top,
      ...top.children.toSorted((a, b) => b.id - a.id).flatMap(sorted),
    ]

    await is(
      tree.findDescendantsTree(id, o).then((top) => format([top])),
      format([node]),
    )
    await lists(tree.findDescendants(id, o), subtree)
    await lists(tree.findDescendants(id, { ...o, siblingOrder: { id: "DESC" } }), sorted(node))
    await lists(
      tree.findDescendants(id, { ...o, minDepth: 2, depth: 3 }),
      subtree.filter((n) => [2, 3].includes(n.level - level)),
    )
    await lists(
      tree.findDescendants([id, other.id], { ...o, depth: 1 }),
      all.filter((n) => [n, n.parent].some((top) => top === node || top === other)),
    )
    await is(tree.countDescendants(id, { ...o, depth: 1 }), children.length + 1)
    await is(tree.findDescendantIds(id, o), distances(subtree))
    await is(flatOf(tree.findFlat(id, o)), flat(subtree))
    await is(walked(id), walkOf(subtree))
    await is(tree.getHeight(id, o), Math.max(...subtree.map((n) => n.level)) - level)
    await lists(tree.findLeaves(id, o), subtree.slice(1).filter(isLeaf))
    await is(tree.isLeaf(id, o), isLeaf(node))

    await lists(tree.findChildren(id, o), children)
    await lists(matching(conditions.childrenOf("n", id, o)), children)
    await lists(tree.findChild(id, -1, o), [children.at(-1)])
    await is(tree.countChildren(id, o), children.length)

    await lists(tree.findPath(id, withDeleted ? o : undefined), path)
    await lists(tree.findAncestors(id, { ...o, minDepth: 2 }), path.slice(0, -2))
    await is(tree.findAncestorIds(id, o), distances(path))
    await is(tree.countAncestors(id, o), path.length)
    const climb = (each: any): any[] => (each ? [...climb(each.parent), each] : [])
    await lists(tree.findAncestorsTree(id, o).then(climb), path)
    await lists(tree.findParent(id, o), [parent])
    await lists(matching(conditions.parentOf("n", id, o)), [parent])
    await lists(tree.findRoot(id, o), [path[0]])
    await lists(tree.findCommonAncestor([id, other.id], o), [
      path.findLast((n) => pathTo(other).includes(n)),
    ])
    await lists(
      tree.findByPath(
        path.map(({ name }) => name),
        o,
      ),
      [node],
    )
    await is(tree.getLevel(id, o), level)
    await is(tree.isRoot(id, o), !parent)
    await is(tree.isChildOf(id, (parent ?? other).id, o), Boolean(parent))

    await lists(tree.findSiblings(id, o), family.toSpliced(index, 1))
    await lists(matching(conditions.siblingsOf("n", id, { ...o, includeSelf: true })), family)
    await lists(tree.findPreviousSibling(id, o), [family[index - 1]])
    await is(tree.getIndex(id, o), index)
    await is(
      tree.isSiblingOf(id, [other.id, family[0].id], { ...o, includeSelf: true }),
      family.includes(other),
    )
    const page = { ...o, after: id, take: 2 }
    const rest = parent ? family.slice(index + 1) : roots.slice(roots.indexOf(node) + 1)
    await lists(
      parent ? tree.findChildren(parent.id, page) : tree.findRoots(page),
      rest.slice(0, 2),
    )
    await lists(tree.findSiblings(family[0].id, page), family.slice(index + 1, index + 3))
    await lists(
      tree.findLeaves(page),
      all
        .slice(at + 1)
        .filter(isLeaf)
        .slice(0, 2),
    )
  }
}

describeTrees("reads around hidden nodes", (db, numbering) => {
  test.each(Object.keys(shapes))("agree with a model, with %s", async (shape) => {
    for (let run = 0; run < runs; run++) {
      const fixture = await openTree(db, { numbering, ...keep, ...shapes[shape] })
      const seed = (firstSeed + run) * 100 + shape.length + numbering.length
      await plantAtRandom(fixture, "scope" in shapes[shape], seed)
      await checkReads(fixture, false)
      if (numbering === "sparse") await checkReads(fixture, true)
      await fixture.dataSource.destroy()
    }
  })
})

describeDatabases("a hidden node", (db) => {
  test("is no start for a read, but a page can follow it", async () => {
    const { tree, nodes } = await openTree(db, keep, "R > [A, P > [X, Y], B]")
    const { R, P } = nodes
    await tree.softDelete(P.id)
    await expectCode(tree.findChildren(P), "NODE_NOT_FOUND")
    await expectCode(tree.findSiblings(P, { includeSelf: true }), "NODE_NOT_FOUND")
    await expectCode(tree.getLevel(P), "NODE_NOT_FOUND")
    expect(names(await tree.findChildren(R, { after: P }))).toBe("X Y B")
  })

  test("is bridged in one statement, under a lock, and in a lookup", async () => {
    const { dataSource, tree, nodes } = await openTree(db, keep, "R > [P > [X, Y], B]")
    await tree.softDelete(nodes.P.id)
    const lock = db.database === "sqlite" ? undefined : ({ mode: "pessimistic_write" } as const)
    await dataSource.transaction(async (manager) => {
      const read = async () =>
        expect(format(await manager.withRepository(tree).findTrees({ lock }))).toBe("R > [X, Y, B]")
      expect(await db.statements(read)).toHaveLength(1)
    })
    expect(names(await createLookup(tree).findChildren(nodes.R.id))).toBe("X Y B")
  })

  test("is bridged by a key of a uuid and the scope", async () => {
    @Entity("node")
    @NestedSet({ scope: "site", onSoftRemove: "keep" })
    class Post {
      @PrimaryColumn("varchar") site!: string
      @PrimaryColumn("uuid") id!: string
      @Column("varchar") name!: string
      @DeleteDateColumn({ type: Date }) deletedAt!: Date
      @ManyToOne(() => Post, (post) => post.children)
      @JoinColumn([
        { name: "parentSite", referencedColumnName: "site" },
        { name: "parentId", referencedColumnName: "id" },
      ])
      parent!: Post
      @OneToMany(() => Post, (post) => post.parent) children!: Post[]
    }
    const tree = getNestedSetRepository<any>(await db.open([Post]), Post)
    const keyed = (nodes: any[] = []): any[] =>
      nodes.map(({ name, children }) => ({ name, id: randomUUID(), children: keyed(children) }))
    const input = keyed(parse("H > [R > [A, P > [X, Y]], S]"))
    for (const site of ["a", "b"]) await tree.insertTree(input, { parent: null, scope: { site } })
    await tree.softDelete({ site: "a", name: In(["H", "P"]) })
    const trees = await tree.findTrees()
    expect(format(trees)).toBe("R > [A, X, Y], S, H > [R > [A, P > [X, Y]], S]")
    const [R] = trees
    const [A, X] = R.children
    expect(names(await tree.findSiblings(X, { after: A, take: 5 }))).toBe("Y")
    expect(names(await tree.findRoots({ after: R, take: 5 }))).toBe("S H")
    expect([await tree.isChildOf(X, R), await tree.isRoot(R)]).toEqual([true, true])
    await tree.save(R)
    expect(names(await tree.findChildren(R, { withDeleted: true }))).toBe("A P")
  })

  test("is bridged in a chain that is longer than a server recurses", async () => {
    const { tree } = await openTree(db, keep)
    await tree.insertTree(chain(1100))
    const shown = ["n1", "n1090", "n1095"]
    await tree.softDelete({ name: Not(In(shown)) })
    const [top, middle, end] = await tree.find({ order: { id: "ASC" } })
    expect(format(await tree.findTrees())).toBe("n1 > [n1090 > [n1095]]")
    expect(names(await tree.findChildren(top))).toBe("n1090")
    expect(names(await tree.findDescendants(top, { minDepth: 2 }))).toBe("n1095")
    expect(names(await tree.findLeaves())).toBe("n1095")
    expect((await tree.findParent(middle)).name).toBe("n1")
    expect(await tree.getLevel(end)).toBe(2)
    expect(await tree.getIndex(middle)).toBe(0)
  })
})
