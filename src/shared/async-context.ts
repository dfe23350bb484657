import { AsyncLocalStorage } from "node:async_hooks"

/** An `AsyncLocalStorage` slows every promise in the process, so this one is on only during `run`. */
export class AsyncContext<Value> {
  private readonly storage = new AsyncLocalStorage<Value>()
  private running = 0

  get current(): Value | undefined {
    return this.storage.getStore()
  }

  async run<T>(value: Value, work: () => Promise<T> | T): Promise<T> {
    this.running++
    try {
      return await this.storage.run(value, work)
    } finally {
      if (--this.running === 0) this.storage.disable()
    }
  }
}
