// What only the database can say about a table. It is asked once, and again after a change of schema.
import type { Column } from "../mapping/tree-mapping"

/** The text that a column takes. Beyond it, a server may cut or alter text without an error. */
export interface TextCapacity {
  characters: number
  bytes: number
  /** False where its character set lacks some. */
  hasAllCharacters: boolean
}

export interface TableFacts {
  /** Whether triggers, rules or row policies may skip or alter the rows of a statement. */
  mayAlterRows: boolean
  /** A view has none. */
  hasPrimaryIndex: boolean
  /** The scope columns that may hold different spellings equal. */
  collations: Map<Column, string>
  /** By the id of a line, a hash that is the same for those that the database holds equal. */
  lineHashes: Map<string, string>
  /** Of the derived columns, and of those that they are made from. */
  capacities: Map<Column, TextCapacity>
  /** The longest statement that the server takes. */
  mostBytes: number
}

export const unknownFacts: TableFacts = {
  mayAlterRows: true,
  hasPrimaryIndex: false,
  collations: new Map(),
  lineHashes: new Map(),
  capacities: new Map(),
  mostBytes: Infinity,
}
