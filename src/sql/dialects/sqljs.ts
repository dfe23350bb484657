import type { Dialect } from "../dialect"
import { sqlite } from "./sqlite"

function succeeds(client: object, text: string): boolean {
  try {
    ;(client as { exec(text: string): unknown }).exec(text)
    return true
  } catch {
    return false
  }
}

/** SQLite in WebAssembly. Its results have rows, and no last key. */
export const sqljs: Dialect = {
  ...sqlite,
  canReturnInserted: () => true,
  lastKeyOf: undefined,
  transactionState: async (client) => (succeeds(client, "BEGIN; COMMIT") ? "none" : "open"),
  discard: async (client) => void succeeds(client, "ROLLBACK"),
}
