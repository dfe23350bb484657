// TypeORM 0.3 calls `verbose()`, which wraps the native methods to trace each call. A worker's test
// files share those methods, so each file would add a wrapper and slow all later statements down.
import sqlite3 from "sqlite3"

Object.assign(sqlite3, { verbose: () => sqlite3 })
