export { NestedSet } from "./setup/decorator"
export { getNestedSetRepository, NestedSetRepository } from "./repository/nested-set-repository"
export { NestedSetError, type NestedSetErrorCode } from "./shared/errors"
export { isRetryable } from "./sql/dialects"
export { BrokenTreeError } from "./writes/rebuild/parents"

export type { NodeKey, NodeRef } from "./mapping/keys"
export type { NestedSetOptions, OnRemove, SiblingOrder } from "./mapping/options"
export type { Scope } from "./mapping/scope-values"
export type { NestedSetOptionsFor } from "./mapping/typed-options"
export type { FindByPathOptions } from "./reads/by-path"
export type { TreeConditions } from "./reads/conditions"
export type { FlatNode } from "./reads/measurements"
export type {
  DistanceOptions,
  FindNodesOptions,
  FindSiblingsOptions,
  FindTreesOptions,
} from "./reads/options"
export type { NodeDistance } from "./reads/pairs"
export type { PredicateOptions } from "./reads/predicates"
export type { RollUp, RollUpOptions } from "./reads/related"
export type { IterateOptions, WalkContext, WalkOptions } from "./reads/traversal"
export type { Problem, ProblemKind } from "./reads/problems"
export type { VerifyOptions, VerifyResult } from "./reads/verify"
export type { RelatedEntity } from "./repository/listing-methods"
export type { CopyOptions } from "./writes/insert/copy"
export type { FindOrCreateOptions } from "./writes/insert/find-or-create"
export type { InsertTreeOptions } from "./writes/insert/insert-forest"
export type { MoveEvent, NodePlace, RepairEvent } from "./writes/events"
export type { NestedInput } from "./writes/insert/nested-input"
export type { ChildPosition, Position } from "./writes/position"
export type { RebuildOptions, RebuildResult } from "./writes/rebuild/rebuild"

export type { NestedSetSubscriberInterface } from "./writes/subscribers"
export type { RemoveNodeOptions } from "./writes/remove/remove-calls"
export type { SyncResult, SyncTreeOptions } from "./writes/sync/sync-tree"
