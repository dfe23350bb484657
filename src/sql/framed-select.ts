import { SelectQueryBuilder } from "typeorm"
import type { EntityManager, EntityMetadata, ObjectLiteral } from "typeorm"

/** Finished SQL around a SELECT of entities, with named parameters. */
export interface Frame {
  /** A WITH clause. */
  head: string
  /** What to read in the place of the entity's table. */
  from?: string
  join?: string
  orderBy: string
  /** From SELECT to the alias, once TypeORM has written it. */
  select?: string
  /** The last text between them, as TypeORM wrote it and with its columns' names. */
  last?: [written: string, resolved: string]
}

/**
 * A builder for a read that is the same each time. Searching a long text for property names costs
 * TypeORM as much as a short query costs the server. All else runs as usual, other packages'
 * patches of the builder included.
 */
export class FramedSelect extends SelectQueryBuilder<ObjectLiteral> {
  /** Unset in the builders that TypeORM derives from this one. */
  private frame?: Frame

  static of(
    manager: EntityManager,
    metadata: EntityMetadata,
    alias: string,
    frame: Frame,
  ): FramedSelect {
    const builder = new FramedSelect(manager.connection, manager.queryRunner)
    builder.frame = frame
    builder.select(alias).from(metadata.target, alias)
    builder.expressionMap.mainAlias!.subQuery = frame.from
    return builder
  }

  override getQuery(): string {
    return (this.frame?.head ?? "") + super.getQuery()
  }

  protected override createSelectExpression(): string {
    const { frame, expressionMap } = this
    // A computed column, which may differ each time, needs the table itself.
    if (!frame?.from || expressionMap.selects.length > 1) return super.createSelectExpression()
    return (frame.select ??= super.createSelectExpression())
  }

  protected override createJoinExpression(): string {
    return (this.frame?.join ?? "") + super.createJoinExpression()
  }

  protected override createOrderByExpression(): string {
    return this.frame?.orderBy ?? super.createOrderByExpression()
  }

  protected override replacePropertyNamesForTheWholeQuery(text: string): string {
    const { frame } = this
    if (frame?.last?.[0] === text) return frame.last[1]
    const resolved = super.replacePropertyNamesForTheWholeQuery(text)
    if (frame) frame.last = [text, resolved]
    return resolved
  }
}
