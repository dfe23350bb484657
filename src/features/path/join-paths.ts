import type { PathMapping } from "../../mapping/tree-mapping"
import { outline } from "../../shared/outline"

/** `above` is the parent's path, or undefined for a root. */
export function joinPath(
  { separator }: Pick<PathMapping, "separator">,
  above: string | undefined,
  segment: string,
): string {
  return above === undefined ? segment : above + separator + segment
}

/** The paths that some rows and all below them should have. */
export function pathsFrom<Row extends { segment?: string }>(
  path: PathMapping,
  tops: readonly Row[],
  children: ReadonlyMap<unknown, Row[]>,
  aboveTop?: (top: Row) => string | undefined,
): Map<Row, string> {
  const paths = new Map<Row, string>()
  for (const { node, parent } of outline(tops, (row) => children.get(row)))
    paths.set(
      node,
      joinPath(path, parent ? paths.get(parent.node) : aboveTop?.(node), node.segment!),
    )
  return paths
}
