import { QueryResult, type DataSource, type QueryRunner } from "typeorm"
import { count, type Counts } from "./messages"

const lockStatement = /^(INSERT INTO|UPDATE) \S*nested_set_lock/
const lockAfterBegin = /(?<=START TRANSACTION;) INSERT INTO \S*nested_set_lock[^;]*;?/
const transactionStatement = /^(BEGIN|COMMIT|ROLLBACK|SAVEPOINT|RELEASE)\b/

/**
 * For the control: drops the statement that takes the lock. MariaDB's locking reads go with it, and
 * so do SQLite's transactions, since those would keep writers apart by themselves.
 */
export function disableLock(source: DataSource, isSqlite: boolean, counts: Counts): void {
  rewriteStatements(source, (statement, _, parameters) => {
    if (lockAfterBegin.test(statement)) {
      count(counts, "dropped locks")
      statement = statement.replace(lockAfterBegin, "")
      // The lock's name comes first, where it is a parameter.
      parameters?.shift()
    }
    if (lockStatement.test(statement)) return void count(counts, "dropped locks")
    if (isSqlite && transactionStatement.test(statement)) return undefined
    return statement.replaceAll(" LOCK IN SHARE MODE", "")
  })
}

export function countReplicaStatements(source: DataSource, counts: Counts, name: string): void {
  if (!source.driver.isReplicated) return
  rewriteStatements(source, (statement, runner) => {
    if (runner.getReplicationMode() === "slave") count(counts, name)
    return statement
  })
}

/** A statement that is rewritten to `undefined` is not sent. */
function rewriteStatements(
  { driver }: DataSource,
  rewrite: (statement: string, runner: QueryRunner, parameters?: unknown[]) => string | undefined,
): void {
  const create = driver.createQueryRunner.bind(driver)
  // SQLite hands out one runner again and again.
  const seen = new WeakSet<QueryRunner>()
  driver.createQueryRunner = (mode) => {
    const runner = create(mode)
    if (seen.has(runner)) return runner
    seen.add(runner)
    const query = runner.query.bind(runner)
    runner.query = async (statement: string, parameters?: unknown[], isStructured?: boolean) => {
      const rewritten = rewrite(statement, runner, parameters)
      if (rewritten === undefined) return new QueryResult()
      return query(rewritten, parameters, isStructured as true)
    }
    return runner
  }
}
