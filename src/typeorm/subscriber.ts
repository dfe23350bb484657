import type { EntityMetadata, EntitySubscriberInterface, ObjectLiteral } from "typeorm"
import type { TreeMapping } from "../mapping/tree-mapping"
import { noteLoaded } from "../reads/shown-children"
import { ownSubscriber } from "../transactions/hooks"
import { namesParentTwice, noteLoadedParent } from "../writes/entities/parent-memory"
import { callExtensionsOf, type CallExtension } from "./call-extension"

/** Notes what an entity was loaded with, to tell later what the user has changed. */
export class LoadSubscriber implements EntitySubscriberInterface {
  readonly [ownSubscriber] = true

  private readonly extensions: CallExtension[]

  constructor(private readonly mapping: TreeMapping) {
    this.extensions = callExtensionsOf(mapping)
  }

  get isNeeded(): boolean {
    const { mapping, extensions } = this
    return (
      namesParentTwice(mapping) ||
      !!mapping.childrenRelation ||
      extensions.some(({ loaded }) => loaded)
    )
  }

  listenTo(): EntityMetadata["target"] {
    return this.mapping.metadata.target
  }

  afterLoad(entity: ObjectLiteral): void {
    for (const each of this.extensions) each.loaded?.(entity)
    noteLoadedParent(this.mapping, entity)
    noteLoaded(this.mapping, entity)
  }
}
