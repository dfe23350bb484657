import type { DataSource } from "typeorm"

/**
 * Calls `before` wherever the driver is about to run a statement, until the mocks are restored.
 * If that throws, the statement fails. On the servers it waits for a promise.
 */
export function interceptStatements(source: DataSource, before: (text: string) => unknown) {
  const { databaseConnection: sqlite } = source.driver as any
  const around = (
    owner: any,
    name: string,
    run: (call: () => any, args: any[], self: any) => any,
  ) => {
    const method = owner[name]
    jest.spyOn(owner, name).mockImplementation(function (this: any, ...args: any[]) {
      return run(() => method.apply(this, args), args, this)
    })
  }
  const later = (text: string) => (async () => before(text))()
  const withCallback = (call: () => any, args: any[], self: any) => {
    const [first] = args
    const done = args.findLast((each) => typeof each === "function") ?? first.onResult
    later(first.sql ?? first).then(
      () => void call(),
      (error) => done.call(self, error),
    )
    return first
  }

  switch (source.options.type as string) {
    case "postgres":
      return around(jest.requireActual("pg").Client.prototype, "query", (call, [text]) =>
        later(text).then(call),
      )
    case "better-sqlite3":
      for (const name of ["run", "all"])
        around(Object.getPrototypeOf(sqlite.prepare("SELECT 1")), name, (call, _, statement) => {
          before(statement.source)
          return call()
        })
      return
    case "sqlite":
      return ["run", "all"].forEach((name) => around(sqlite, name, withCallback))
    default:
      return around(jest.requireActual("mysql2").Connection.prototype, "query", withCallback)
  }
}
