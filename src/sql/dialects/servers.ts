import type { ObjectLiteral } from "typeorm"
import type { Dialect } from "../dialect"
import { mysql } from "./mysql"
import { postgres } from "./postgres"

/** How to question a server on a connection of its driver, past TypeORM. */
export interface Server {
  ask(this: void, client: object, text: string): Promise<ObjectLiteral[]>
  /** Selects a row that tells the session from all others, on other nodes too. */
  readonly session: string
  /** A statement that fails where the database only imitates this one. */
  readonly trial?: string
}

interface PostgresClient {
  query(text: string): Promise<{ rows: ObjectLiteral[] }>
}

interface MysqlClient {
  query(text: string, values: [], done: (error: unknown, rows: ObjectLiteral[]) => void): void
}

const postgresServer: Server = {
  ask: async (client, text) => (await (client as PostgresClient).query(text)).rows,
  session: `SELECT pg_backend_pid() AS id,
    CAST(extract(epoch FROM pg_postmaster_start_time()) AS text) AS since`,
  trial: "WITH RECURSIVE ns_trial (n) AS (SELECT 1) SELECT n FROM ns_trial",
}

const mysqlServer: Server = {
  ask: (client, text) =>
    new Promise((resolve, reject) =>
      (client as MysqlClient).query(text, [], (error, rows) =>
        error ? reject(error) : resolve(rows),
      ),
    ),
  session: "SELECT CONNECTION_ID() AS id, @@hostname AS host, @@port AS port",
}

/** Undefined for SQLite, which has no pool. */
export function serverOf(dialect: Dialect): Server | undefined {
  if (dialect === postgres) return postgresServer
  return dialect === mysql ? mysqlServer : undefined
}
