// What the repository asks of a `save` or `remove` that it makes. It travels in the call's options.
import type { SaveOptions } from "typeorm"
import type { OnRemove } from "../../mapping/options"
import type { Target } from "../position"

const property = Symbol("request")

export interface TreeRequest {
  /** Where the entity goes, and the parent object that `insertAt` was given. */
  place?: { target: Target; parent: unknown }
  /** Overrides the rule of the entity. */
  onRemove?: OnRemove
}

export function withRequest(request: TreeRequest): SaveOptions {
  return { [property]: request } as SaveOptions
}

export function requestIn(options: SaveOptions): TreeRequest {
  return Reflect.get(options, property) ?? {}
}
