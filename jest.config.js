// SUITE picks the projects: "sample" for npm test, "all" for test:all, "support" for test:support.
const { readdirSync } = require("node:fs")
const { join } = require("node:path")
const { rankOf } = require("./tests/support/rank.js")
const { slices } = require("./tests/support/slices.js")

const lines = { "typeorm-1": "typeorm", "typeorm-0.3": "typeorm-0.3" }

const allFiles = readdirSync(join(__dirname, "tests"), { recursive: true })
  .filter((file) => file.endsWith(".test.ts"))
  .map((file) => file.slice(0, -".test.ts".length).replaceAll("\\", "/"))

/** One run of test files beside a copy of TypeORM in node_modules, with further environment variables. */
function project({ name, typeorm, files = allFiles, environment = {}, isSample = false }) {
  return {
    displayName: name,
    // With src, coverage also counts the files that no test loads.
    roots: ["<rootDir>/tests", "<rootDir>/src"],
    testMatch: files.map((file) => `<rootDir>/tests/${file}.test.ts`),
    transform: { "\\.ts$": "ts-jest" },
    testEnvironment: isSample ? "<rootDir>/tests/support/sample-environment.js" : "node",
    globals: { TYPEORM_PACKAGE: typeorm, ENVIRONMENT: environment },
    setupFiles: ["forget-metadata", "set-environment", "quiet-sqlite3"].map(
      (file) => `<rootDir>/tests/support/${file}.ts`,
    ),
    setupFilesAfterEnv: ["<rootDir>/tests/support/surroundings.ts"],
    moduleNameMapper: {
      ...(environment.PG_NATIVE && { "^pg-native$": environment.PG_NATIVE }),
      "^typeorm-nested-set$": "<rootDir>/src",
      "^typeorm-nested-set/(.*)$": "<rootDir>/src/$1",
      "^typeorm$": `<rootDir>/node_modules/${typeorm}`,
      "^typeorm/(.*)$": `<rootDir>/node_modules/${typeorm}/$1`,
    },
  }
}

const suites = {
  // Each file runs on one line of TypeORM, and each of its tests on one database and numbering.
  sample: () =>
    Object.entries(lines).map(([name, typeorm], index) => ({
      name,
      typeorm,
      files: allFiles.filter((file) => rankOf(file) % 2 === index),
      isSample: true,
    })),
  all: () => Object.entries(lines).map(([name, typeorm]) => ({ name, typeorm })),
  support: slices,
}

module.exports = {
  projects: suites[process.env.SUITE ?? "sample"]().map(project),
  globalSetup: "<rootDir>/tests/support/find-databases.ts",
  globalTeardown: "<rootDir>/tests/support/report-databases.ts",
  // Each suite loads TypeORM anew, which one long-lived process would never give back.
  maxWorkers: 2,
  workerIdleMemoryLimit: "1GB",
  testTimeout: 300_000,
  collectCoverageFrom: ["src/**/*.ts"],
  coverageReporters: ["text", "html", "json-summary"],
}
