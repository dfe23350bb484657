import { setTimeout as sleep } from "node:timers/promises"
import { ViewColumn, ViewEntity } from "typeorm"
import { createLookup, resetLookups } from "typeorm-nested-set/lookup"
import { describeDatabases } from "../support/databases"
import { verbs } from "../support/fixtures"
import { Kind, listed, openKinds, signal, Team } from "./entities"

describeDatabases("refreshing a lookup", (db) => {
  it("follows every kind of write", async () => {
    const { dataSource, kinds, lookup } = await openKinds(db)
    const builder = () => kinds.createQueryBuilder().callListeners(false)
    const sql = (text: string) => () => dataSource.query(text)
    const steps: [() => Promise<unknown>, string][] = [
      [async () => {}, "Folder File Link"],
      [() => kinds.save({ id: 1, name: "A" }, { listeners: false }), "A File Link"],
      [() => builder().update().set({ name: "B" }).where("id = 2").execute(), "A B Link"],
      [() => builder().delete().where("id = 3").execute(), "A B"],
      [() => builder().insert().values({ name: "C" }).execute(), "A B C"],
      [sql("/* it's */ update\n kind set name = 'D;' -- select\n where id = 1;"), "D; B C"],
      [sql("DELETE FROM kind WHERE id = 1"), "B C"],
      [sql("DELETE FROM kind"), ""],
    ]
    for (const [write, expected] of steps) {
      await write()
      expect(await listed(lookup)).toBe(expected)
    }
  })

  it("follows writes in the database's own syntax", async () => {
    const { dataSource, lookup, teams } = await openKinds(db)
    await teams.insert({ name: "Ops" })
    const statements = {
      sqlite: [
        "WITH x AS (SELECT 1) UPDATE kind SET name = 'A' WHERE id = 1",
        "INSERT OR REPLACE INTO main.[kind] (id, name) VALUES (1, 'B')",
      ],
      postgres: [
        "WITH x AS (UPDATE public.kind SET name = 'A' WHERE id = 1 RETURNING id) SELECT * FROM x",
        "DO $$ BEGIN UPDATE kind SET name = 'B' WHERE id = 1; END $$",
      ],
      mariadb: [
        "UPDATE team JOIN kind ON kind.id = 1 SET kind.name = 'A'",
        "UPDATE team t, `kind` k SET k.name = 'B' WHERE k.id = 1",
      ],
    }[db.database]
    await lookup.all()
    for (const [index, statement] of statements.entries()) {
      await dataSource.query(statement)
      expect(await lookup.nameOf(1)).toBe("AB"[index])
    }
  })

  it("stays loaded through reads, and through writes to other tables", async () => {
    const { dataSource, kinds, teams, lookup } = await openKinds(db)
    await lookup.all()
    await teams.save({ name: "kind" })
    await dataSource.transaction((manager) => manager.update(Team, 1, { name: "update kind" }))
    await kinds.find()
    await dataSource.query("WITH x AS (SELECT replace(name, 'a', ';') FROM kind) SELECT * FROM x")
    expect(await db.statements(() => lookup.all())).toEqual([])
  })

  it("follows foreign-key cascades and joined tables", async () => {
    const { kinds, teams, lookup } = await openKinds(db)
    const team = await teams.save({ name: "Ops" })
    await kinds.update(1, { team })
    const joined = createLookup(kinds, { relations: { team: true, readers: true } })
    await Promise.all([lookup.all(), joined.all()])
    await teams.update(team.id, { name: "Dev" })
    expect((await joined.all())[0].team).toEqual({ id: 1, name: "Dev" })
    await kinds.createQueryBuilder().relation("readers").of(2).add(team)
    expect((await joined.all())[1].readers).toHaveLength(1)
    await kinds.createQueryBuilder().relation("readers").of(2).remove(team)
    await lookup.all()
    await teams.delete(team.id)
    expect(await listed(lookup)).toBe("File Link")
  })

  it("follows the tables behind a view, and those in dependsOn", async () => {
    @ViewEntity({ name: "team_name", expression: "SELECT name FROM team" })
    class TeamName {
      @ViewColumn() name!: string
    }
    const dataSource = await db.open([Kind, Team, TeamName])
    const view = createLookup(dataSource.getRepository(TeamName))
    const dependent = createLookup(dataSource.getRepository(Kind), { dependsOn: [Team] })
    await Promise.all([view.all(), dependent.all()])
    await dataSource.manager.insert(Team, { name: "Ops" })
    expect(await listed(view)).toBe("Ops")
    expect(verbs(await db.statements(() => dependent.all()))).toBe("SELECT")
  })

  it("sees other processes' writes after a reset or the time to live", async () => {
    const { dataSource, kinds, teams, lookup } = await openKinds(db)
    const other = await db.connect([Kind, Team])
    const resets = [
      () => lookup.reset(),
      () => resetLookups(dataSource, Kind),
      () => resetLookups(dataSource),
    ]
    for (const [index, reset] of resets.entries()) {
      const before = await lookup.nameOf(1)
      await other.manager.update(Kind, 1, { name: `v${index}` })
      createLookup(teams).reset()
      expect(await lookup.nameOf(1)).toBe(before)
      reset()
      expect(await lookup.nameOf(1)).toBe(`v${index}`)
    }
    const [brief, lasting] = [20, 600_000].map((ttl) => createLookup(kinds, { ttl }))
    await Promise.all([brief.all(), lasting.all()])
    await other.manager.update(Kind, 1, { name: "late" })
    await sleep(30)
    expect([await brief.nameOf(1), await lasting.nameOf(1)]).toEqual(["late", "v2"])
  })

  it("does not keep a load that a commit overtook", async () => {
    const { dataSource, kinds, lookup } = await openKinds(db)
    const [hasRead, mayFinish] = [signal(), signal()]
    dataSource.subscribers.push({ afterLoad: () => (hasRead.send(), mayFinish.received) })
    const early = listed(lookup)
    await hasRead.received
    const write = kinds.delete({ name: "Link" })
    // On SQLite the write waits for the load.
    if (db.database !== "sqlite") await write
    const late = write.then(() => listed(lookup))
    await sleep(10)
    mayFinish.send()
    expect([await early, await late]).toEqual(["Folder File Link", "Folder File"])
    expect(await listed(lookup)).toBe("Folder File")
  })

  if (db.database === "sqlite") return

  it("loads from the primary, never from a replica", async () => {
    await openKinds(db)
    const master = db.options()
    // A replica that lags so far that it lacks the table.
    const database = db.database === "postgres" ? "postgres" : "information_schema"
    const replication = { master, slaves: [{ ...master, database }] }
    const kinds = (await db.connect([Kind, Team], { replication })).getRepository(Kind)
    await expect(kinds.find()).rejects.toThrow(/kind/i)
    expect(await listed(createLookup(kinds))).toBe("Folder File Link")
  })
})
