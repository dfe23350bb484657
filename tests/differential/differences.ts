/**
 * Where a decorated entity is meant to differ from an undecorated one. All else must be equal.
 * The code that allows for one of these names it.
 */
export const intendedDifferences = {
  subtrees:
    "A node's descendants are deleted, hidden, restored or moved to another scope with it. They fire no hook and are not counted in `affected`, and those that are hidden or restored get a new version.",
  descendantHooks:
    "With that option, the remove, soft-remove and recover hooks run once for each row that goes or comes back, and for nothing else.",
  path: "With a path column, a change of the column that it is made from is a structural write.",
  affected:
    "On MariaDB, a `delete` with `returning` has `affected`, which TypeORM leaves out there.",
  refusals:
    "A cycle, a missing or hidden parent, and a parent in another scope are refused with a code, and nothing changes.",
  atomicity:
    "A structural write has a transaction or a savepoint, so its failure undoes it and its hooks' writes, and nothing else. Transaction hooks hear that transaction, but not the savepoint.",
  inheritance: "A new child inherits the scope that it leaves unset.",
  parentTwice:
    "With both `parent` and `parentId`, a change of one sets the other, so an update hook may find both among the changed properties.",
  parentsFirst:
    "A `save` takes a parent ahead of its children in the same array, so hooks may hear the rows in another order.",
  concurrency:
    "Calls that overlap give what they would give one after another, on SQLite too. Hooks fire again when a write is retried.",
  unawaited: "A write that a hook does not await runs either inside the open write or after it.",
  abortedTransaction:
    "On PostgreSQL, when a hook catches a failed statement inside a `save` or your transaction, the call rejects with `TRANSACTION_ABORTED`, where TypeORM would report the lost transaction as stored.",
  keys: "A write that changes a primary key, or whose key TypeORM or the driver garbles (a value object, or an integer above 2^53 on SQLite), may be refused with a code, and nothing changes.",
  valueObjects:
    "A new parent whose key is a value object is stored, where TypeORM would write NULL.",
  generatedKeys:
    "Auto-incremented keys may have other values, since a failed or repeated write uses up other numbers.",
}
