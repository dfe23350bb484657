import { DataSource } from "typeorm"
import { databaseOptions } from "./options.js"

/** For TypeORM's command line. */
export default new DataSource(databaseOptions())
