import type { ObjectLiteral, Repository } from "typeorm"
import { checkDepth } from "../../features/rules/max-depth"
import { keyIfSet, nodeName, toNodeKey } from "../../mapping/keys"
import type { Column, TreeMapping } from "../../mapping/tree-mapping"
import { entityValueOf, idOf, type Values } from "../../mapping/values"
import { originOf, read } from "../../repository/access"
import { getNestedSetRepository } from "../../repository/nested-set-repository"
import { chunks } from "../../shared/collections"
import { keysPerStatement } from "../../sql/row-reader"
import { scanRows } from "../../sql/scan"
import { hasHook } from "../../transactions/hooks"
import { parsePosition, type Position, type Target } from "../../writes/position"
import { summaryOf, type ReadForest } from "../forest"
import { Problems } from "../input-error"
import type { ImportResult, StoreOptions } from "../options"
import { toEntityData } from "./entity-data"
import { hintsOf } from "./fields"
import { matchColumns } from "./match-columns"

type AnyRepository = Repository<ObjectLiteral>

export async function storeForest<T extends ObjectLiteral>(
  typed: Repository<T>,
  forest: ReadForest,
  options: StoreOptions<T>,
): Promise<ImportResult<T>> {
  const repository = typed as AnyRepository
  const { mapping } = originOf(repository).tree
  const { scope, dryRun = false, onProgress } = options
  const position = { ...(options.position ?? { parent: null }), ...(scope && { scope }) }
  const target = parsePosition(mapping, position)
  const isPlaced = (column: Column): boolean =>
    mapping.scope.includes(column) &&
    (target.key !== null || target.scope[mapping.scope.indexOf(column)] !== undefined)

  const structural = hintsOf(typed, options).parent
  const matching = matchColumns(mapping, forest, options, { structural, isPlaced })
  const summary = summaryOf(forest)
  const problems = new Problems(forest.unit)
  const keys = new Map<string, { key: Values; line: number }>()
  const hasKeys = matching.matches.some(({ property }) => property.column.isPrimary)
  const hasHooks = hasInsertHooks(repository)
  const nested = toEntityData(forest, {
    mapping,
    matching,
    options,
    mayBeUnset: (column) => hasHooks || isPlaced(column) || fillsItself(mapping, column),
    visit(data, line) {
      const key = hasKeys && keyIfSet(mapping, data)
      if (!key) return
      if (keys.has(idOf(key))) problems.add(line, () => `Duplicate id: ${nodeName(mapping, key)}.`)
      else keys.set(idOf(key), { key, line })
    },
  })
  await findTakenKeys(repository, keys, problems)
  problems.throwAny()
  keys.clear()

  const tree = getNestedSetRepository(repository.manager, repository.target)
  if (dryRun) await checkTarget(repository, target, summary.levels)
  const roots = dryRun
    ? []
    : await tree.insertTree(nested, position as Position<ObjectLiteral>, { onProgress })
  return {
    ...summary,
    roots: roots as T[],
    columns: Object.fromEntries(matching.matches.map((m) => [m.field.name, m.property.name])),
    ignoredColumns: matching.ignored.map(({ name }) => name),
    dryRun,
  }
}

function fillsItself({ metadata }: TreeMapping, column: Column): boolean {
  return (
    column.isNullable ||
    column.default !== undefined ||
    column.isGenerated ||
    column.isCreateDate ||
    column.isUpdateDate ||
    column.isVersion ||
    column.isDiscriminator ||
    column.transformer !== undefined ||
    // An initializer in the class.
    entityValueOf(column, metadata.create()) !== undefined
  )
}

function hasInsertHooks({ metadata, manager }: AnyRepository): boolean {
  return hasHook(manager.connection, metadata, "beforeInsert")
}

/** The database would refuse these too, but without naming the line. */
async function findTakenKeys(
  repository: AnyRepository,
  keys: Map<string, { key: Values; line: number }>,
  problems: Problems,
): Promise<void> {
  for (const some of chunks([...keys.values()], keysPerStatement)) {
    await read(repository, async ({ tree, table, mapping, records }) => {
      const wanted = some.map(({ key }) => key)
      const rows = await scanRows(tree, records, table.isIn(undefined, mapping.primary, wanted))
      for (const { key } of rows) {
        const { line } = keys.get(idOf(key)) ?? some[0]
        problems.add(line, () => `${nodeName(mapping, key)} exists already.`)
      }
    })
  }
}

/** For a dry run, what can be known about the position without a lock. */
async function checkTarget(
  repository: AnyRepository,
  target: Target,
  levels: number,
): Promise<void> {
  const { mapping } = originOf(repository).tree
  let depth = mapping.rootDepth
  if (target.key) {
    const tree = getNestedSetRepository(repository.manager, repository.target)
    const anchor = toNodeKey(mapping, target.key) as ObjectLiteral
    const withDeleted = !mapping.hidesSubtrees
    depth = (await tree.getLevel(anchor, { withDeleted })) + Number(target.kind === "parent")
  }
  if (levels > 0) checkDepth(mapping, depth + levels - 1)
}
