// The classes that TypeORM does not export. A later release may move one, so none is imported.
/* eslint-disable @typescript-eslint/no-require-imports */
import type * as Transformer from "typeorm/entity-schema/EntitySchemaTransformer"
import type * as Builder from "typeorm/metadata-builder/EntityMetadataBuilder"
import type * as Validator from "typeorm/metadata-builder/EntityMetadataValidator"
import type * as Column from "typeorm/metadata/ColumnMetadata"
import type * as Index from "typeorm/metadata/IndexMetadata"
import type * as Loader from "typeorm/persistence/SubjectDatabaseEntityLoader"
import type * as Executor from "typeorm/persistence/SubjectExecutor"
import type * as SoftDelete from "typeorm/query-builder/SoftDeleteQueryBuilder"
import type * as Events from "typeorm/subscriber/Broadcaster"
import { noteMissing } from "./wrap"

/** Gives an empty class for one that is missing. `read` spells its path out, for bundlers. */
function load<Type>(name: string, read: () => Record<string, unknown>): Type {
  try {
    const type = read()[name]
    if (typeof type === "function") return type as Type
  } catch {
    // The same as a module that lacks the class.
  }
  noteMissing(name)
  return { [name]: class {} }[name] as Type
}

export const EntitySchemaTransformer = load<typeof Transformer.EntitySchemaTransformer>(
  "EntitySchemaTransformer",
  () => require("typeorm/entity-schema/EntitySchemaTransformer"),
)
export const EntityMetadataBuilder = load<typeof Builder.EntityMetadataBuilder>(
  "EntityMetadataBuilder",
  () => require("typeorm/metadata-builder/EntityMetadataBuilder"),
)
export const EntityMetadataValidator = load<typeof Validator.EntityMetadataValidator>(
  "EntityMetadataValidator",
  () => require("typeorm/metadata-builder/EntityMetadataValidator"),
)
export const ColumnMetadata = load<typeof Column.ColumnMetadata>("ColumnMetadata", () =>
  require("typeorm/metadata/ColumnMetadata"),
)
export const IndexMetadata = load<typeof Index.IndexMetadata>("IndexMetadata", () =>
  require("typeorm/metadata/IndexMetadata"),
)
export const SubjectDatabaseEntityLoader = load<typeof Loader.SubjectDatabaseEntityLoader>(
  "SubjectDatabaseEntityLoader",
  () => require("typeorm/persistence/SubjectDatabaseEntityLoader"),
)
export const SubjectExecutor = load<typeof Executor.SubjectExecutor>("SubjectExecutor", () =>
  require("typeorm/persistence/SubjectExecutor"),
)
export const SoftDeleteQueryBuilder = load<typeof SoftDelete.SoftDeleteQueryBuilder>(
  "SoftDeleteQueryBuilder",
  () => require("typeorm/query-builder/SoftDeleteQueryBuilder"),
)
export const Broadcaster = load<typeof Events.Broadcaster>("Broadcaster", () =>
  require("typeorm/subscriber/Broadcaster"),
)
