import type { NodeRef } from "../mapping/keys"
import type { Scope } from "../mapping/scope-values"
import type { Position } from "../writes/position"

/** The formats that are read. */
export type ImportFormat = "json" | "baobab" | "csv" | "tsv" | "paths" | "outline"

/** The formats that are written. */
export type ExportFormat = ImportFormat | "sql"

/** `"mysql"` and `"mariadb"` give the same text. */
export type SqlDialect = "postgres" | "mysql" | "mariadb" | "sqlite"

/** Input beyond these is refused. */
export interface ImportLimits {
  /** Default: 256 MiB. */
  bytes?: number
  /** Default: 2,000,000. */
  nodes?: number
  /** The number of levels. Default: 100,000. */
  depth?: number
}

/** How rows make up a tree. Columns are named by their headers, in any case and spacing. */
export interface RowOptions {
  /** Names for the columns of input that has no header, or whether an outline has one. */
  header?: readonly string[] | boolean
  /** The column that identifies a row. */
  idColumn?: string
  /** The column that holds the id of a row's parent. */
  parentColumn?: string
  /** One column per level, from the roots down. */
  levelColumns?: readonly string[]
  /** A column of `A > B > C`. */
  pathColumn?: string
  /** A column of paths that end at the parent, beside a column of names. */
  parentPathColumn?: string
  /** A column of codes that extend their parent's, such as 1 and 1.1, or 11 and 111. */
  codeColumn?: string
  /** The keys under which objects hold their children. Other keys then hold values. */
  childrenKeys?: readonly string[]
  /** What stands between the names of a path, or the parts of a code. Default for paths: `">"`. */
  separator?: string
  /** What becomes of a row that names itself as its parent. Default: `"refuse"`. */
  selfParents?: "refuse" | "root"
  /**
   * With `"allow"`, a row whose parent id is unknown becomes a root, and a path's unlisted ancestors
   * are created. Default: `"refuse"` where rows have ids, and otherwise `"allow"`.
   */
  missingParents?: "refuse" | "allow"
  limits?: ImportLimits
}

/** How text is read. Whatever is left out is detected. */
export interface ReadOptions extends RowOptions {
  format?: ImportFormat
  /** For bytes without a byte-order mark, such as `"windows-1251"` or `"shift_jis"`. */
  encoding?: string
  /** What stands between the columns of CSV or of an outline. */
  delimiter?: string
  /** What stands between the id and the path of a line, or `false` if lines have no ids. */
  idSeparator?: string | false
  /** Whether `#` starts a comment in paths and outlines. If not, it starts a name or a heading. */
  comments?: boolean
}

/** How nodes become entities, and where they go. */
export interface StoreOptions<T> {
  /** Properties by header, for those that do not match by name. `null` ignores a column. */
  columns?: Readonly<Record<string, string | null>>
  /** The property for the names in paths, levels and outlines. Default: `name`, `title` or `label`. */
  label?: string
  /** Values of properties that the input leaves unset. */
  defaults?: Readonly<Record<string, unknown>>
  /** Stores the input's ids as primary keys. Default: only if the key is not generated. */
  keepIds?: boolean
  /** Default: as the last roots. */
  position?: Position<T>
  /** The scope of the new nodes, whatever the input says. */
  scope?: Scope
  /** How to read a date such as 01/02/2024, which is otherwise refused. */
  dateOrder?: "dmy" | "mdy"
  /** How to read a number such as 1,234, which is otherwise refused. */
  decimalMark?: "." | ","
  /** Checks the input and reports on it, and writes nothing. */
  dryRun?: boolean
  /** Called after each batch with the number of nodes written so far, and of all nodes. */
  onProgress?(written: number, total: number): void
}

/** The options of `importFile` and `importText`. */
export interface ImportOptions<T> extends ReadOptions, StoreOptions<T> {}

/** The options of `importRows`. */
export interface ImportRowsOptions<T> extends RowOptions, StoreOptions<T> {}

/** What was found in the input. */
export interface ReadResult {
  format: ImportFormat | "rows"
  /** The encoding that bytes were read in. */
  encoding?: string
  /** The number of nodes. */
  count: number
  rootCount: number
  /** The number of levels: 1 if all nodes are roots. */
  levels: number
  /** What was guessed or skipped, as sentences for the user. */
  warnings: string[]
}

/** What an import stored, or in a dry run would store. */
export interface ImportResult<T> extends ReadResult {
  /** The new top nodes, each with its `children`. Empty in a dry run. */
  roots: T[]
  /** The property that each stored column went to, by header. */
  columns: Record<string, string>
  /** The headers of the columns that were neither stored nor used to link rows. */
  ignoredColumns: string[]
  dryRun: boolean
}

/** Which nodes are read from the database, and what of them. */
export interface SelectOptions<T> {
  /** Only this node and its descendants. Default: all trees. */
  root?: NodeRef<T>
  /** Only the trees of this scope. */
  scope?: Scope
  /** At most this many levels below the top. */
  depth?: number
  /** Includes soft-deleted nodes, with their time of deletion. */
  withDeleted?: boolean
  /** Default: all columns and many-to-one keys. Paths and outlines have only the label. */
  fields?: readonly string[]
}

/** How text is written. */
export interface WriteOptions {
  /** Default: what the file's extension says, and otherwise `"json"`. */
  format?: ExportFormat
  fields?: readonly string[]
  /** Whether ids are written. Default: yes, except in paths, outlines and level columns. */
  ids?: boolean
  /** The field for the names in paths, levels and outlines. Default: `name`, `title` or `label`. */
  label?: string
  /** For CSV and TSV: id and parent columns (the default), or one column per level. */
  layout?: "parents" | "levels"
  /** For CSV. Default: `","`. */
  delimiter?: string
  /** For paths. Default: `">"`. */
  separator?: string
  /** For outlines: a number of spaces, or a tab. Default: 2. */
  indent?: number | "\t"
  /** Starts with a byte-order mark, by which Excel knows UTF-8. */
  bom?: boolean
  /** For SQL. Default: that of the repository. */
  dialect?: SqlDialect
  /** For SQL. Default: that of the repository. */
  table?: string
}

/** The options of `exportTree` and `exportFile`. */
export interface ExportOptions<T> extends SelectOptions<T>, WriteOptions {}

/** What `exportFile` wrote. */
export interface ExportResult {
  format: ExportFormat
  /** The number of nodes. */
  count: number
}

/** The options of `convertFile` and `convertText`. */
export interface ConvertOptions {
  from?: ReadOptions
  to?: WriteOptions
}

/** The options of `copyTree`. */
export interface CopyTreeOptions<Source, Target> {
  from?: SelectOptions<Source>
  to?: StoreOptions<Target>
}

/** A node as plain data. */
export interface PlainNode {
  [field: string]: unknown
  children: PlainNode[]
}

/** What `parseFile` and `parseText` found. */
export interface ParseResult extends ReadResult {
  roots: PlainNode[]
}
