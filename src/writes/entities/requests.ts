// What the repository asks of a `save` or `remove` that it makes. It travels in the call's options.
import type { SaveOptions } from "typeorm"
import type { OnRemove } from "../../mapping/options"
import type { Target } from "../position"

const property = Symbol("request")

export interface Request {
  /** Where the entity goes, and the parent object that `insertAt` was given. */
  place?: { target: Target; parent: unknown }
  /** Overrides the rule of the entity. */
  onRemove?: OnRemove
}

export function withRequest(request: Request): SaveOptions {
  return { [property]: request } as SaveOptions
}

export function requestIn(options: SaveOptions): Request {
  return Reflect.get(options, property) ?? {}
}
