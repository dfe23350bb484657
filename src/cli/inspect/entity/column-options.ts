import type { ColumnType, DataSource, Driver } from "typeorm"
import { valuesOf } from "../catalog/sqlite-definition"
import { familyOf, isInteger, type Family, type Table, type TableColumn } from "../catalog/table"
import { sqlCode } from "./code"

export interface DescribedColumn {
  /** For `@Column()`, spelt so that TypeORM's schema builder finds no difference. */
  options: { type: string; [option: string]: unknown }
  /** The TypeScript type of its values. */
  valueType: string
  /** TypeORM does not know its type, so a similar one stands in. */
  isApproximate: boolean
}

export function describeColumn(
  dataSource: DataSource,
  table: Table,
  column: TableColumn,
): DescribedColumn {
  const { driver } = dataSource
  const { choices, computed, fallback, generated } = column
  const family = familyOf(dataSource)
  const args = /\(.*\)/s.exec(column.type)?.[0] ?? ""
  const spelt = choices && family === "postgres" ? "enum" : baseType(column.type)
  const isAmong = (types: ColumnType[]): boolean => types.includes(spelt as ColumnType)
  const isApproximate = !isAmong(driver.supportedDataTypes)
  const type = isApproximate
    ? similarType(column)
    : choices && family === "sqlite"
      ? "simple-enum"
      : spelt
  const [size, scale] = /^\([\d, ]+\)$/.test(args) ? valuesOf(args).map(Number) : []
  const isArray = column.type.endsWith("[]")
  const isUnsigned = family === "mysql" && / unsigned\b[^)]*$/.test(column.type)
  const valueType = valueTypeOf(type, family === "sqlite")
  const enumName = type === "enum" && choices && column.type.replace(/^.*\.|"|\[\]$/g, "")
  const makesUuids =
    type === "uuid" && /^(gen_random_uuid|uuid_generate_v\d)\(\)$/.test(fallback ?? "")
  const hasLength =
    isAmong(driver.withLengthColumnTypes) && (family === "sqlite" || !isInteger(column))

  const options = {
    type,
    length: hasLength ? size : undefined,
    width: needsWidth(driver, type, isUnsigned, size) ? size : undefined,
    precision: isAmong(driver.withPrecisionColumnTypes) ? size : undefined,
    scale: isAmong(driver.withScaleColumnTypes) ? scale : undefined,
    enum: choices ?? (type === "enum" || type === "set" ? quotedIn(args) : undefined),
    enumName:
      (enumName !== `${table.name}_${column.name.toLowerCase()}_enum` && enumName) || undefined,
    unsigned: isUnsigned || undefined,
    array: isArray || undefined,
    // TypeORM would write it ahead of the values of an enum, which MySQL refuses.
    collation: type === "enum" || type === "set" ? undefined : column.collation,
    nullable: column.nullable || undefined,
    default:
      fallback && !makesUuids ? defaultOf(fallback, isArray ? "" : valueType, family) : undefined,
    onUpdate: column.onUpdate,
    generated: makesUuids
      ? "uuid"
      : generated && (generated === "increment" ? generated : "identity"),
    generatedIdentity: generated === "ALWAYS" ? generated : undefined,
    ...(computed && {
      asExpression: computed.expression,
      generatedType: computed.isStored ? "STORED" : "VIRTUAL",
      insert: false,
      update: false,
    }),
    comment: column.comment,
  }
  return { options, isApproximate, valueType: valueType + (isArray ? "[]" : "") }
}

/** Only TypeORM 0.3 knows MySQL's display widths, such as that of `tinyint(1)`. */
function needsWidth(driver: Driver, type: string, isUnsigned: boolean, width?: number): boolean {
  if (!("unsignedColumnTypes" in driver) || !type.endsWith("int")) return false
  const usual = (driver.dataTypeDefaults[type] as { width: number }).width
  return width !== (isUnsigned && type !== "bigint" ? usual - 1 : usual)
}

function baseType(type: string): string {
  return type
    .toLowerCase()
    .replace(/\(.*\)|\[\]| (unsigned|zerofill)\b/gs, "")
    .trim()
}

function similarType(column: TableColumn): string {
  if (isInteger(column)) return "integer"
  if (/^bool/i.test(column.type)) return "boolean"
  return /^timestamp/i.test(column.type) ? "datetime" : "text"
}

// SQLite's drivers give numbers where the others give strings.
function valueTypeOf(type: string, isSqlite: boolean): string {
  if (/^(bigint|int8|decimal|numeric)$/.test(type)) return isSqlite ? "number" : "string"
  if (/^(tiny|small|medium)?int(eger|\d)?$|^(float|double|real|year)/.test(type)) return "number"
  if (/^bool/.test(type)) return "boolean"
  if (/^(datetime|timestamp)/.test(type)) return "Date"
  if (/blob|binary|bytea/.test(type)) return "Uint8Array"
  if (/json|interval|point|circle|hstore/.test(type)) return "unknown"
  return type === "set" ? "string[]" : "string"
}

function quotedIn(list: string): string[] {
  return valuesOf(list).map((value) => value.replaceAll("\\\\", "\\"))
}

/** A constant where TypeORM would write that as the database has it, and otherwise SQL. */
function defaultOf(stored: string, valueType: string, family: Family): unknown {
  const sql = family === "postgres" ? withoutCasts(stored) : stored
  const text = /^'([^'\\]*)'$/.exec(sql)?.[1]
  const number = /^(0|-?[1-9]\d{0,14})$/.exec(family === "sqlite" ? sql : (text ?? sql))?.[0]
  if (valueType === "boolean" && (family === "sqlite" ? /^[01]$/ : /^(true|false)$/).test(sql)) {
    return /true|1/.test(sql)
  }
  if (valueType === "string[]" && text) return text.split(",")
  if (valueType === "string" && text !== undefined) return text
  if (/^(number|string)$/.test(valueType) && number) return Number(number)
  return sqlCode(sql)
}

/** TypeORM compares a default without its casts, and cannot match one with capitals anyway. */
function withoutCasts(sql: string): string {
  const bare = sql.replace(/('(?:[^']|'')*')(?:::[\w ."[\]]+(?=$|[),]))?/g, "$1")
  return /::|[A-Z]/.test(bare.replace(/'[^']*'/g, "")) ? sql : bare
}
