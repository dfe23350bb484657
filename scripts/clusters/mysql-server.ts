import type { DataSourceOptions } from "typeorm"
import { freePort, host } from "./free-port"
import { ask } from "./query-at"
import type { Sandbox } from "./sandbox"

/** Starts a new MySQL server. Resolves to the variables by which ormconfig.ts finds it. */
export async function startMysql(sandbox: Sandbox, mysqld: string): Promise<object> {
  const port = await freePort()
  const common = ["--no-defaults", `--datadir=${sandbox.path("data")}`]
  await sandbox.run(mysqld, [...common, "--initialize-insecure"])
  const options: DataSourceOptions = { type: "mysql", host, port, username: "root" }
  const settings = [
    `--socket=${sandbox.path("mysql.sock")}`,
    `--bind-address=${host}`,
    `--port=${port}`,
    "--mysqlx=OFF",
    // These are the defaults of MySQL, which this build has changed.
    "--character-set-server=utf8mb4",
    "--collation-server=utf8mb4_0900_ai_ci",
    // The data is thrown away, and each test's new tables would wait for the disk.
    "--skip-log-bin",
    "--innodb-flush-log-at-trx-commit=0",
    "--innodb-doublewrite=OFF",
  ]
  await sandbox.serve("mysql", [mysqld, ...common, ...settings], () => ask(options, "SELECT 1"))
  return {
    MYSQL_TYPE: "mysql",
    MYSQL_HOST: host,
    MYSQL_PORT: String(port),
    MYSQL_USER: "root",
    MYSQL_PASSWORD: "",
    MYSQL_DATABASE: "information_schema",
  }
}
