import type { EntityMetadata, EntitySubscriberInterface, ObjectLiteral } from "typeorm"
import type { TreeMapping } from "../mapping/tree-mapping"
import { noteLoaded } from "../reads/shown-children"
import { ownSubscriber } from "../transactions/hooks"
import { noteLoadedParent } from "../writes/entities/parent-memory"

/** Notes what an entity was loaded with, to tell later what the user has changed. */
export class LoadSubscriber implements EntitySubscriberInterface {
  readonly [ownSubscriber] = true

  constructor(private readonly mapping: TreeMapping) {}

  listenTo(): EntityMetadata["target"] {
    return this.mapping.metadata.target
  }

  afterLoad(entity: ObjectLiteral): void {
    noteLoadedParent(this.mapping, entity)
    noteLoaded(this.mapping, entity)
  }
}
