// `onSoftRemove: "keep"`.
import type { Tree } from "../../sql/tree"
import { callExtensionsOf } from "../../typeorm/call-extension"
import { compareAsStored } from "./bridged-subjects"

export function useKeep({ mapping }: Tree): void {
  callExtensionsOf(mapping).push({ comparing: compareAsStored })
}
