/** Every code that a {@link NestedSetError} can carry. docs/errors.md explains each. */
export type NestedSetErrorCode =
  | "NODE_NOT_FOUND"
  | "INVALID_MOVE"
  | "INVALID_POSITION"
  | "SCOPE_MISMATCH"
  | "HAS_CHILDREN"
  | "UNSAFE_WRITE"
  | "INVALID_MAPPING"
  | "INVALID_INPUT"
  | "UNSUPPORTED_DATABASE"
  | "UNSUPPORTED_INSTALLATION"
  | "NOT_NUMBERED"
  | "BROKEN_TREE"
  | "OUT_OF_RANGE"
  | "PARENT_DELETED"
  | "DUPLICATE_SIBLING"
  | "MAX_DEPTH_EXCEEDED"
  | "MOVE_VETOED"
  | "LOCK_TIMEOUT"
  | "WRITE_CONFLICT"
  | "TRANSACTION_ABORTED"
  | "NOT_IN_LOOKUP"
  | "LOOKUP_TOO_LARGE"
  | "PATH_TOO_LONG"

/**
 * What this package throws. Branch on `code`, which is stable; messages may be reworded.
 *
 * @example
 * ```ts
 * try {
 *   await tree.move(electronics, { parent: tv })
 * } catch (error) {
 *   if (!(error instanceof NestedSetError) || error.code !== "INVALID_MOVE") throw error
 * }
 * ```
 */
export class NestedSetError extends Error {
  override readonly name: string = "NestedSetError"
  readonly code: NestedSetErrorCode

  constructor(code: NestedSetErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options)
    this.code = code
  }
}
