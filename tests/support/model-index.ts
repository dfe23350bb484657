/** A subscriber that follows removals as a search index would, by the hooks alone. */
export class ModelIndex {
  private readonly gone = new Set<number>()
  private readonly hidden = new Set<number>()
  private known: any[] = []

  afterRemove({ entity: { id } }: any) {
    expect(this.gone).not.toContain(id)
    this.gone.add(id)
    this.hidden.delete(id)
  }

  afterSoftRemove({ entity: { id } }: any) {
    expect(this.hidden).not.toContain(id)
    this.hidden.add(id)
  }

  afterRecover({ entity: { id } }: any) {
    expect(this.hidden.delete(id)).toBe(true)
  }

  /** Compares what it has heard since the last time with the stored rows. */
  check(rows: any[]) {
    const stored = new Set(rows.map(({ id }) => id))
    for (const { id } of [...this.known, ...rows]) expect(this.gone.has(id)).toBe(!stored.has(id))
    expect(this.hidden).toEqual(new Set(rows.filter((row) => row.deletedAt).map(({ id }) => id)))
    this.gone.clear()
    this.known = rows
  }
}
