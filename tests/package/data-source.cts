import { DataSource } from "typeorm"
import { Category } from "./entity.cjs"

export const dataSource = new DataSource({
  type: "better-sqlite3",
  database: "tree.sqlite",
  entities: [Category],
  synchronize: true,
})
