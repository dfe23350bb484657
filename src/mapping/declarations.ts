import { InstanceChecker, type DataSource, type EntityMetadata, type EntitySchema } from "typeorm"
import type { NestedSetOptions } from "./options"

const declarations = new WeakMap<object, NestedSetOptions>()
const schemasByName = new Map<unknown, EntitySchema>()

export function declareTree(target: object, options: NestedSetOptions): void {
  const schemaClass = InstanceChecker.isEntitySchema(target) ? target.options.target : undefined
  declarations.set(schemaClass ?? target, options)
  if (InstanceChecker.isEntitySchema(target)) schemasByName.set(target.options.name, target)
}

/** The options on a schema, on a class, or on the nearest class that it extends. */
export function declarationOf(target: unknown): NestedSetOptions | undefined {
  if (InstanceChecker.isEntitySchema(target)) {
    return declarations.get(target) ?? declarationOf(target.options.target)
  }
  for (let type = target; typeof type === "function"; type = Object.getPrototypeOf(type)) {
    const options = declarations.get(type)
    if (options) return options
  }
  return undefined
}

export function listedEntities({ options }: DataSource): unknown[] {
  return Object.values(options.entities ?? [])
}

/** The decorated entities of a data source that has built its metadata. */
export function declarationsIn(dataSource: DataSource): Map<EntityMetadata, NestedSetOptions> {
  const schemas = listedEntities(dataSource).filter((each) => InstanceChecker.isEntitySchema(each))
  const found = new Map<EntityMetadata, NestedSetOptions>()
  for (const metadata of dataSource.entityMetadatas) {
    // A schema without a class is known to TypeORM's metadata by its name alone.
    const schema = schemas.find(({ options }) => options.name === metadata.target)
    // A data source that loads its entities by a path pattern lists no schemas.
    const options = declarationOf(schema ?? schemasByName.get(metadata.target) ?? metadata.target)
    if (options) found.set(metadata, options)
  }
  return found
}
