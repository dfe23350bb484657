// npm run test:quick: the write path on SQLite and TypeORM 1.x, without a build.
const { projects, ...common } = require("./jest.config")

process.env.DB ??= "sqlite"

module.exports = {
  ...common,
  ...projects[0],
  testMatch: [
    "**/tests/{safety,compatibility}/**/*.test.ts",
    "**/tests/core/{model,placing,removing,lazy-relations,typeorm-contract}.test.ts",
    "**/tests/core/mapping-{classes,keys,parents}.test.ts",
    "**/tests/api/{rearranging,rules}.test.ts",
  ],
  // Its child processes run the built package.
  testPathIgnorePatterns: ["/safety/processes\\.test\\.ts$"],
}
