import type { QueryRunner } from "typeorm"
import { hasTrees } from "../sql/tree"
import { attemptIn } from "../transactions/attempt"
import { knownConnection } from "../transactions/connection"
import { holderOf } from "../transactions/turn"
import { beforeSelect, selectWatchersAmong } from "./call-extension"
import { runnerOf, variantOf, type Builder } from "./internals"
import type { Wrapper } from "./wrap"

function whenReady(
  builder: Builder,
  runner: QueryRunner | undefined,
  send: () => unknown,
): unknown {
  return beforeSelect(builder, runner)?.then(send) ?? send()
}

export function isSelectWatched({ connection }: Builder): boolean {
  return selectWatchersAmong(connection.entityMetadatas).length > 0
}

/** In a write, a SELECT must get past a query cache that is always enabled. */
export const loadRawResults: Wrapper<Builder> = (builder, args, original) => {
  const [runner] = args as [QueryRunner]
  const mayBeCached =
    !!builder.connection.queryResultCache && !builder.expressionMap.cache && hasTrees(builder)
  const bypasses = mayBeCached && attemptIn(holderOf(knownConnection(runner))) !== undefined
  return whenReady(builder, runner, () =>
    original(bypasses ? variantOf(builder, runner, { cache: false }) : builder, args),
  )
}

export const stream: Wrapper<Builder> = (builder, args, original) =>
  whenReady(builder, runnerOf(builder), () => original(builder, args))
