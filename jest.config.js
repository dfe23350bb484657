const project = require("./jest.project")

module.exports = {
  projects: [project("typeorm-1", "typeorm"), project("typeorm-0.3", "typeorm-0.3")],
  globalSetup: "<rootDir>/tests/support/find-databases.ts",
  globalTeardown: "<rootDir>/tests/support/report-databases.ts",
  // Each suite loads TypeORM anew, which one long-lived process would never give back.
  maxWorkers: 2,
  workerIdleMemoryLimit: "1GB",
  testTimeout: 300_000,
  collectCoverageFrom: ["src/**/*.ts"],
  coverageReporters: ["text", "html", "json-summary"],
}
