// What can be told from the text of an application's statement. Each pattern takes linear time.
const comments = /(?:[\s(]|\/\*[^*]*\*+(?:[^/*][^*]*\*+)*\/|--[^\n]*\n)*/.source

export const select = new RegExp(
  `^${comments}(?:SELECT\\b|WITH\\b(?![^]*\\b(?:INSERT|UPDATE|DELETE|REPLACE)\\b))`,
  "i",
)

export const schemaChange = new RegExp(
  `(?:^${comments}|;\\s*)(?:CREATE|ALTER|DROP|RENAME|DO)\\b`,
  "i",
)
