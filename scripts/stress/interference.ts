import type { DataSource, DataSourceOptions, QueryRunner } from "typeorm"
import type { Database } from "../../ormconfig"
import { count, type Counts } from "./messages"
import { withSource } from "./with-source"

const postgresTrigger = [
  `CREATE FUNCTION rename_lock() RETURNS trigger LANGUAGE plpgsql
    AS 'BEGIN NEW.name := md5(gen_random_uuid()::text); RETURN NEW; END'`,
  `CREATE TRIGGER rename_lock BEFORE INSERT ON nested_set_lock
    FOR EACH ROW EXECUTE FUNCTION rename_lock()`,
]
const mariadbTrigger = [
  `CREATE TRIGGER rename_lock BEFORE INSERT ON nested_set_lock
    FOR EACH ROW SET NEW.name = MD5(CONCAT(UUID(), RAND()))`,
]
const lockingRead = /\s(LOCK IN SHARE MODE|FOR UPDATE)\b/g
const transactionStatement = /^\s*(BEGIN|COMMIT|ROLLBACK|SAVEPOINT|RELEASE)\b/

/**
 * For the control on a server: gives each lock row a random name, so that no two writers meet,
 * however the statement is worded. Resolves to a function that counts those rows.
 */
export async function disableLockTable(scratch: DataSourceOptions): Promise<() => Promise<number>> {
  await withSource(scratch, async (source) => {
    await source.query("DELETE FROM nested_set_lock")
    for (const statement of scratch.type === "postgres" ? postgresTrigger : mariadbTrigger) {
      await source.query(statement)
    }
  })
  return () =>
    withSource(scratch, async (source) => {
      const [{ total }] = await source.query("SELECT COUNT(*) AS total FROM nested_set_lock")
      return Number(total)
    })
}

/**
 * For the control: drops what would keep writers apart without the lock table. It works on the
 * driver's connection, below all that the package may do to a query runner.
 */
export function disableStandIns({ driver }: DataSource, database: Database, counts: Counts): void {
  if (database === "sqlite") {
    // The file is the lock, for as long as a transaction lasts.
    rewriteCalls(Object(driver).databaseConnection, "prepare", (text) => {
      if (!transactionStatement.test(text)) return text
      count(counts, "dropped locks")
      return "SELECT 1"
    })
  } else if (database === "mariadb") {
    const seen = new WeakSet<object>()
    Object(driver).pool.on("acquire", (connection: Connection) => {
      if (seen.has(connection)) return
      seen.add(connection)
      rewriteCalls(connection, "query", (text) => text.replace(lockingRead, ""))
    })
  }
}

type Statement = string | { sql: string }
type Connection = Record<string, (statement: Statement, ...rest: unknown[]) => unknown>

function rewriteCalls(connection: Connection, method: string, rewrite: (text: string) => string) {
  const original = connection[method].bind(connection)
  connection[method] = (statement, ...rest) =>
    original(
      typeof statement === "string"
        ? rewrite(statement)
        : { ...statement, sql: rewrite(statement.sql) },
      ...rest,
    )
}

export function countReplicaStatements({ driver }: DataSource, counts: Counts, name: string): void {
  if (!driver.isReplicated) return
  const create = driver.createQueryRunner.bind(driver)
  driver.createQueryRunner = (mode) => {
    const runner = create(mode)
    if (mode !== "slave") return runner
    const query = runner.query.bind(runner)
    runner.query = (...statement: unknown[]) => {
      count(counts, name)
      return query(...(statement as Parameters<QueryRunner["query"]>))
    }
    return runner
  }
}
