const project = (displayName, typeormPackage) => ({
  displayName,
  // With src, coverage also counts the files that no test loads.
  roots: ["<rootDir>/tests", "<rootDir>/src"],
  testMatch: ["**/*.test.ts"],
  transform: { "\\.ts$": "ts-jest" },
  globals: { TYPEORM_PACKAGE: typeormPackage },
  setupFiles: ["<rootDir>/tests/support/forget-metadata.ts"],
  moduleNameMapper: {
    "^typeorm-nested-set$": "<rootDir>/src",
    "^typeorm-nested-set/(.*)$": "<rootDir>/src/$1",
    "^typeorm$": `<rootDir>/node_modules/${typeormPackage}`,
    "^typeorm/(.*)$": `<rootDir>/node_modules/${typeormPackage}/$1`,
  },
})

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
