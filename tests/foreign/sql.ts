import type { Fixture } from "../support/fixtures"

/** Writes to the table as another program would. Values are numbers, null or plain words. */
export function sqlOn({ dataSource, nodes }: Fixture) {
  const quote = (name: string) => dataSource.driver.escape(name)
  const literal = (value: unknown) => (typeof value === "string" ? `'${value}'` : String(value))
  const update = (name: string, values: object) => {
    const pairs = Object.entries(values).map(([key, value]) => `${quote(key)} = ${literal(value)}`)
    return dataSource.query(`UPDATE node SET ${pairs} WHERE id = ${nodes[name].id}`)
  }
  return {
    update,
    move: (name: string, parent: string | null) =>
      update(name, { parentId: parent && nodes[parent].id }),
    /** Adds the row to `nodes`. */
    async insert(name: string, parent: string | null, more: object = {}) {
      const values = { name, parentId: parent && nodes[parent].id, ...more }
      const columns = Object.keys(values).map(quote)
      await dataSource.query(
        `INSERT INTO node (${columns}) VALUES (${Object.values(values).map(literal)})`,
      )
      const [{ id }] = await dataSource.query("SELECT MAX(id) AS id FROM node")
      nodes[name] = { id, name, ...more }
    },
    /** Each visible row with its parent, such as `R A<R`. */
    async parents() {
      const rows: any[] = await dataSource.query("SELECT * FROM node ORDER BY name")
      const nameOf = (id: number) => rows.find((row) => row.id === id)?.name ?? "?"
      return rows
        .filter(({ deletedAt }) => !deletedAt)
        .map(({ name, parentId }) => (parentId ? `${name}<${nameOf(parentId)}` : name))
        .join(" ")
    },
  }
}
