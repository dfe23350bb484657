import { EntitySchema, type DataSource } from "typeorm"

/** An entity that is no tree, for writes beside those of one. */
export const Note = new EntitySchema<any>({
  name: "Note",
  tableName: "note",
  columns: { id: { type: Number, primary: true, generated: true }, text: { type: String } },
})

export async function notes(dataSource: DataSource): Promise<string[]> {
  return (await dataSource.manager.find(Note, { order: { id: "ASC" } })).map(({ text }) => text)
}
