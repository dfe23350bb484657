// Names are hints. They settle a doubt, and stand in for values where a table has none yet.

const bound = (side: string, short: string): RegExp =>
  new RegExp(
    `^((\\w+_)?_?${short}|(ns?|tree|node|set|mptt)?_?(${side}|${short}))(_?(key|id|node|bound|value))?$`,
    "i",
  )

export const leftName = bound("left", "lft")
export const rightName = bound("right", "rgh?t")
export const depthName = /^(ns?|tree|node|level|mptt|nested_set)?_?(depth|level|lvl)$/i
export const rootName = /^((tree_?)?root(_?(id|uuid))?|id_root)$/i
export const treeIdName = /^(\w+_)?tree(_?id)?$/i
/** What other tools derive from the tree, and nothing will keep up to date. */
export const bookkeepingName = /^(children_count|numchild|m?path|ancestry|lineage)$/i
