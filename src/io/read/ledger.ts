import type { Unit } from "../input-error"

const linesShown = 10
const linesCounted = 100_000

/** Knows which lines of the input have been dealt with, and what the user is to hear of them. */
export class Ledger {
  private accepted = new Uint8Array(0)
  private readonly notes = new Map<string, Set<number>>()

  /** For lines that are nodes or syntax, or that a warning covers already. */
  accept(first: number, last = first): void {
    if (last >= this.accepted.length) {
      const grown = new Uint8Array(2 * last + 1)
      grown.set(this.accepted)
      this.accepted = grown
    }
    this.accepted.fill(1, first, last + 1)
  }

  has(line: number): boolean {
    return this.accepted[line] === 1
  }

  /** The lines that get the same remark share one warning. */
  note(line: number, remark: string): void {
    this.accept(line)
    const lines = this.notes.get(remark) ?? new Set()
    if (lines.size < linesCounted) this.notes.set(remark, lines.add(line))
  }

  warnings(unit: Unit): string[] {
    return Array.from(this.notes, ([remark, lines]) => {
      const shown = [...lines].sort((a, b) => a - b).slice(0, linesShown)
      const rest = lines.size < linesCounted ? lines.size - shown.length : "many"
      const more = rest ? ` and ${rest} more` : ""
      return `${unit}${lines.size > 1 ? "s" : ""} ${shown.join(", ")}${more}: ${remark}`
    })
  }
}
