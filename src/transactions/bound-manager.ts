// A hook may hand its manager to a job queue, where the async context knows nothing of the hook.
import type { EntityManager, QueryRunner } from "typeorm"

const binding = Symbol("pause")
const standsFor = Symbol("runner")

/** What a manager needs to know of the pause that it is bound to. */
interface Binding {
  readonly isOpen: boolean
  readonly turn: { readonly endsRunner: boolean }
}

export function bindingOf(through: object): Binding | undefined {
  return (through as { [binding]?: () => Binding })[binding]?.()
}

/** The same runner with some properties replaced. Builders hand it on, and those with it. */
export function runnerProxy(runner: QueryRunner, properties: object): QueryRunner {
  return new Proxy(runner, {
    get: (target, name) =>
      name === standsFor
        ? target
        : Reflect.get(Object.hasOwn(properties, name) ? properties : target, name),
  })
}

export function withoutProxy(runner: QueryRunner): QueryRunner {
  return Reflect.get(runner, standsFor) ?? runner
}

/** It has the real runner, by which users may keep their own state. */
export function bindManager(runner: QueryRunner, pause: () => Binding): EntityManager {
  const bound = { [binding]: pause }
  const onRunner = {
    ...bound,
    // A lazy relation keeps the runner that loaded its entity, unless that is released.
    get isReleased(): boolean {
      return runner.isReleased || (pause().turn.endsRunner && !pause().isOpen)
    },
  }
  // Given a runner, a new manager would become that runner's own.
  const manager = runner.connection.createEntityManager()
  const { createQueryBuilder, query } = manager
  // What the user has put on the transaction's manager.
  for (const [name, value] of Object.entries(runner.manager))
    if (!(name in manager)) Reflect.set(manager, name, value)
  return Object.assign(manager, bound, {
    queryRunner: runner,
    createQueryBuilder(...args: []) {
      const builder = createQueryBuilder.apply(manager, args)
      const isOnRunner = Reflect.get(builder, "queryRunner") === runner
      return isOnRunner ? builder.setQueryRunner(runnerProxy(runner, onRunner)) : builder
    },
    query(...args: [string]) {
      const queryRunner = { value: runnerProxy(runner, onRunner) }
      return query.apply(Object.create(manager, { queryRunner }), args)
    },
  })
}
