// TypeORM's own getTable() writes table names into its SQL unescaped, so it is not used.

/** Each query describes all tables of the schema, with the columns of a thing in their order. */
export interface CatalogQueries {
  /** table_name, comment, definition */
  tables: string
  /**
   * table_name, name, type, nullable, fallback, on_update, generated, expression, is_stored,
   * choices, collation, comment
   */
  columns: string
  /**
   * table_name, name, column_name, target, target_schema, target_column, on_delete, on_update,
   * deferrable
   */
  foreignKeys: string
  /** table_name, name, column_name, kind, condition, definition, is_special */
  indexes: string
  /** table_name, name, kind, expression */
  checks?: string
  /** table_name, name */
  triggers?: string
}

const postgresTables = `pg_class t JOIN pg_namespace n ON n.oid = t.relnamespace
  AND n.nspname = COALESCE($1, current_schema()) AND t.relkind IN ('r', 'p')`

const postgresAction = (code: string): string => `CASE ${code} WHEN 'c' THEN 'CASCADE'
  WHEN 'n' THEN 'SET NULL' WHEN 'd' THEN 'SET DEFAULT' WHEN 'r' THEN 'RESTRICT'
  ELSE 'NO ACTION' END`

export const postgres: CatalogQueries = {
  tables: `SELECT t.relname AS table_name, obj_description(t.oid, 'pg_class') AS comment
    FROM ${postgresTables} ORDER BY t.relname`,
  // TypeORM sees through a domain, and knows a serial column only by the name of its sequence.
  columns: `SELECT t.relname AS table_name, a.attname AS name,
      CASE y.typtype WHEN 'd' THEN format_type(y.typbasetype, y.typtypmod)
        ELSE format_type(a.atttypid, a.atttypmod) END AS type,
      NOT (a.attnotnull OR y.typnotnull) AS nullable, pg_get_expr(d.adbin, d.adrelid) AS fallback,
      CASE WHEN a.attidentity = 'a' THEN 'ALWAYS' WHEN a.attidentity = 'd' THEN 'BY DEFAULT'
        WHEN replace(pg_get_expr(d.adbin, d.adrelid), '"', '') IN (
          format('nextval(''%s_%s_seq''::regclass)', t.relname, a.attname),
          format('nextval(''%s.%s_%s_seq''::regclass)', n.nspname, t.relname, a.attname))
        THEN 'increment' END AS generated,
      CASE WHEN a.attgenerated <> '' THEN pg_get_expr(d.adbin, d.adrelid) END AS expression,
      a.attgenerated = 's' AS is_stored, col_description(t.oid, a.attnum) AS comment,
      (SELECT json_agg(enumlabel ORDER BY enumsortorder) FROM pg_enum
        WHERE enumtypid IN (y.oid, y.typelem)) AS choices,
      (SELECT NULLIF(collname, 'default') FROM pg_collation WHERE oid = a.attcollation) AS collation
    FROM ${postgresTables}
    JOIN pg_attribute a ON a.attrelid = t.oid AND a.attnum > 0 AND NOT a.attisdropped
    JOIN pg_type y ON y.oid = a.atttypid
    LEFT JOIN pg_attrdef d ON d.adrelid = t.oid AND d.adnum = a.attnum
    ORDER BY a.attnum`,
  foreignKeys: `SELECT t.relname AS table_name, c.conname AS name, a.attname AS column_name,
      r.relname AS target, b.attname AS target_column,
      (SELECT nspname FROM pg_namespace WHERE oid = r.relnamespace AND oid <> n.oid) AS target_schema,
      ${postgresAction("c.confdeltype")} AS on_delete,
      ${postgresAction("c.confupdtype")} AS on_update,
      CASE WHEN c.condeferred THEN 'INITIALLY DEFERRED'
        WHEN c.condeferrable THEN 'INITIALLY IMMEDIATE' END AS deferrable
    FROM ${postgresTables}
    JOIN pg_constraint c ON c.conrelid = t.oid AND c.contype = 'f'
    JOIN pg_class r ON r.oid = c.confrelid AND NOT r.relispartition
    CROSS JOIN unnest(c.conkey, c.confkey) WITH ORDINALITY k (own, other, place)
    JOIN pg_attribute a ON a.attrelid = t.oid AND a.attnum = k.own
    JOIN pg_attribute b ON b.attrelid = r.oid AND b.attnum = k.other
    ORDER BY c.conname, k.place`,
  // An index is special if its definition is more than a B-tree on a list of its columns.
  indexes: `SELECT t.relname AS table_name, x.relname AS name, a.attname AS column_name,
      CASE WHEN i.indisprimary THEN 'primary' WHEN c.contype = 'u' THEN 'unique constraint'
        WHEN i.indisunique THEN 'unique index' ELSE 'index' END AS kind,
      pg_get_expr(i.indpred, t.oid) AS condition, pg_get_indexdef(x.oid) AS definition,
      pg_get_indexdef(x.oid) !~ ' USING btree \\((("[^"]+"|[^ ,()"]+)(, )?)+\\)( WHERE |$)'
        AS is_special
    FROM ${postgresTables}
    JOIN pg_index i ON i.indrelid = t.oid
    JOIN pg_class x ON x.oid = i.indexrelid
    LEFT JOIN pg_constraint c ON c.conindid = x.oid AND c.contype IN ('u', 'x')
    CROSS JOIN unnest(i.indkey::smallint[]) WITH ORDINALITY k (own, place)
    LEFT JOIN pg_attribute a ON a.attrelid = t.oid AND a.attnum = k.own
    WHERE k.place <= i.indnkeyatts AND c.contype IS DISTINCT FROM 'x'
    ORDER BY x.relname, k.place`,
  checks: `SELECT t.relname AS table_name, c.conname AS name,
      CASE c.contype WHEN 'c' THEN 'check' ELSE 'exclusion' END AS kind,
      CASE c.contype WHEN 'c' THEN pg_get_expr(c.conbin, t.oid, true)
        ELSE substr(pg_get_constraintdef(c.oid), length('EXCLUDE ') + 1) END AS expression
    FROM ${postgresTables} JOIN pg_constraint c ON c.conrelid = t.oid AND c.contype IN ('c', 'x')
    ORDER BY c.conname`,
}

export const mysql: CatalogQueries = {
  tables: `SELECT table_name AS table_name, table_comment AS comment FROM information_schema.tables
    WHERE table_schema = DATABASE() AND table_type <> 'VIEW' ORDER BY table_name`,
  // MariaDB gives a default as SQL, and MySQL gives a constant one as its bare value.
  columns: `SELECT table_name AS table_name, column_name AS name, column_type AS type,
      is_nullable = 'YES' AS nullable,
      CASE WHEN VERSION() LIKE '%MariaDB%' OR extra LIKE '%DEFAULT_GENERATED%' OR data_type = 'bit'
        THEN column_default ELSE QUOTE(column_default) END AS fallback,
      CASE WHEN extra LIKE '%on update %' THEN SUBSTRING_INDEX(extra, 'on update ', -1)
        END AS on_update,
      CASE WHEN extra LIKE '%auto_increment%' THEN 'increment' END AS \`generated\`,
      generation_expression AS expression, extra LIKE '%STORED%' AS is_stored,
      NULLIF(collation_name, @@collation_database) AS \`collation\`, column_comment AS comment
    FROM information_schema.columns WHERE table_schema = DATABASE() ORDER BY ordinal_position`,
  foreignKeys: `SELECT k.table_name AS table_name, k.constraint_name AS name,
      k.column_name AS column_name, k.referenced_column_name AS target_column,
      k.referenced_table_name AS target,
      NULLIF(k.referenced_table_schema, DATABASE()) AS target_schema,
      r.delete_rule AS on_delete, r.update_rule AS on_update
    FROM information_schema.key_column_usage k
    JOIN information_schema.referential_constraints r ON r.constraint_schema = DATABASE()
      AND r.table_name = k.table_name AND r.constraint_name = k.constraint_name
    WHERE k.table_schema = DATABASE() AND k.referenced_table_name IS NOT NULL
    ORDER BY k.constraint_name, k.ordinal_position`,
  indexes: `SELECT table_name AS table_name, index_name AS name, column_name AS column_name,
      CASE WHEN index_name = 'PRIMARY' THEN 'primary' WHEN non_unique = 0 THEN 'unique index'
        WHEN index_type = 'FULLTEXT' THEN 'fulltext' WHEN index_type = 'SPATIAL' THEN 'spatial'
        ELSE 'index' END AS kind,
      CONCAT(COALESCE(column_name, 'an expression'), COALESCE(CONCAT('(', sub_part, ')'), ''),
        IF(\`collation\` = 'D', ' DESC', '')) AS definition,
      column_name IS NULL OR \`collation\` = 'D' OR (sub_part AND index_type <> 'SPATIAL')
        AS is_special
    FROM information_schema.statistics WHERE table_schema = DATABASE()
    ORDER BY index_name, seq_in_index`,
  // Only MariaDB has the table's name in check_constraints, and only there can a name repeat.
  checks: `SELECT table_name AS table_name, constraint_name AS name, 'check' AS kind,
      check_clause AS expression
    FROM information_schema.table_constraints NATURAL JOIN information_schema.check_constraints
    WHERE table_schema = DATABASE() AND constraint_schema = DATABASE() AND constraint_type = 'CHECK'
    ORDER BY constraint_name`,
}

const sqliteTables = `(SELECT name, sql FROM sqlite_master
  WHERE type = 'table' AND sql NOT LIKE 'CREATE VIRTUAL%') t`

// The rest is only in the text of CREATE TABLE, which sqlite-definition.ts reads.
export const sqlite: CatalogQueries = {
  tables: `SELECT name AS table_name, sql AS definition FROM ${sqliteTables} ORDER BY name`,
  columns: `SELECT t.name AS table_name, c.name, c.type, NOT (c."notnull" OR c.pk) AS nullable,
      c.dflt_value AS fallback,
      CASE WHEN c.pk AND NOT EXISTS (SELECT 1 FROM pragma_index_list(t.name) WHERE origin = 'pk')
        THEN 'increment' END AS generated
    FROM ${sqliteTables}, pragma_table_xinfo(t.name) c ORDER BY c.cid`,
  foreignKeys: `SELECT t.name AS table_name, k.id AS name, k."from" AS column_name,
      COALESCE((SELECT name FROM sqlite_master WHERE name = k."table" COLLATE NOCASE), k."table")
        AS target,
      COALESCE((SELECT name FROM pragma_table_info(k."table")
        WHERE name = k."to" COLLATE NOCASE OR (k."to" IS NULL AND pk = k.seq + 1)), k."to", 'id')
        AS target_column,
      k.on_delete, k.on_update
    FROM ${sqliteTables}, pragma_foreign_key_list(t.name) k ORDER BY k.id DESC, k.seq`,
  indexes: `SELECT t.name AS table_name, '' AS name, c.name AS column_name, 'primary' AS kind,
      NULL AS definition, 0 AS is_special, c.pk AS place
    FROM ${sqliteTables}, pragma_table_info(t.name) c WHERE c.pk
    UNION ALL SELECT t.name, i.name, c.name,
      CASE WHEN i.origin = 'u' THEN 'unique constraint' WHEN i."unique" THEN 'unique index'
        ELSE 'index' END,
      (SELECT sql FROM sqlite_master WHERE type = 'index' AND name = i.name),
      c.cid < 0 OR c."desc" OR c.coll <> 'BINARY', c.seqno
    FROM ${sqliteTables}, pragma_index_list(t.name) i, pragma_index_xinfo(i.name) c
    WHERE i.origin <> 'pk' AND c."key" ORDER BY name, place`,
  triggers: `SELECT t.name AS table_name, m.name FROM ${sqliteTables}
    JOIN sqlite_master m ON m.type = 'trigger' AND m.tbl_name = t.name COLLATE NOCASE`,
}
