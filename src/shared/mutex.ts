/** A queue that runs one holder at a time, in the order of arrival. */
export class Mutex {
  private isHeld = false
  private waiting?: Set<() => void>

  get isFree(): boolean {
    return !this.isHeld
  }

  /** Calls `admit` once the caller holds the mutex, which may be at once. */
  enter(admit: () => void): void {
    if (this.isHeld) return void (this.waiting ??= new Set()).add(admit)
    this.isHeld = true
    admit()
  }

  /** Gives up a place in the queue. */
  withdraw(admit: () => void): void {
    this.waiting?.delete(admit)
  }

  leave(): void {
    if (!this.waiting?.size) return void (this.isHeld = false)
    const [next] = this.waiting
    this.waiting.delete(next)
    next()
  }

  async run<T>(work: () => Promise<T> | T): Promise<T> {
    if (this.isHeld) await new Promise<void>((admit) => this.enter(admit))
    else this.isHeld = true
    try {
      return await work()
    } finally {
      this.leave()
    }
  }

  /** Resolves when nobody holds it or waits for it. */
  async drain(): Promise<void> {
    while (this.isHeld) await this.run(() => undefined)
  }
}
