// npm test runs each test once. The files declare it for each database and numbering that it applies
// to, and this environment drops all but one of those cells before the run starts.
const { relative } = require("node:path")
const { TestEnvironment } = require("jest-environment-node")
const { rankOf } = require("./rank.js")

const cellInTitle = /(?<= on )(sqlite|postgres|mariadb)$|^(sparse|dense)$/

function* testsIn(block, titles = [], isSkipped = false) {
  const repeats = new Map()
  for (const child of block.children) {
    const skips = isSkipped || child.mode === "skip"
    const repeat = repeats.get(child.name) ?? 0
    repeats.set(child.name, repeat + 1)
    if (child.type === "test") yield { test: child, titles, repeat, skips }
    else yield* testsIn(child, [...titles, child.name], skips)
  }
}

function keepOnly(block, kept) {
  block.children = block.children.filter((child) =>
    child.type === "test" ? kept.has(child) : keepOnly(child, kept),
  )
  return block.children.length > 0
}

module.exports = class SampleEnvironment extends TestEnvironment {
  constructor(config, context) {
    super(config, context)
    this.file = relative(config.projectConfig.rootDir, context.testPath)
  }

  handleTestEvent({ name }, { rootDescribeBlock }) {
    if (name !== "run_start") return
    const best = new Map()
    for (const { test, titles, repeat, skips } of testsIn(rootDescribeBlock)) {
      const cell = titles.flatMap((title) => title.match(cellInTitle)?.[0] ?? [])
      const path = titles.map((title) => title.replace(cellInTitle, ""))
      // The tests of a suite prefer the same cell, which is then set up once.
      const rank = skips ? Infinity : rankOf([this.file, path[0], ...cell].join())
      const id = JSON.stringify([...path, test.name, repeat])
      if (!best.has(id) || rank < best.get(id).rank) best.set(id, { test, rank })
    }
    keepOnly(rootDescribeBlock, new Set([...best.values()].map(({ test }) => test)))
  }
}
