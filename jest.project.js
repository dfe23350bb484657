/** One run of the tests beside a copy of TypeORM in node_modules, with further environment variables. */
module.exports = (displayName, typeormPackage, environment = {}) => ({
  displayName,
  // With src, coverage also counts the files that no test loads.
  roots: ["<rootDir>/tests", "<rootDir>/src"],
  testMatch: ["**/*.test.ts"],
  transform: { "\\.ts$": "ts-jest" },
  globals: { TYPEORM_PACKAGE: typeormPackage, ENVIRONMENT: environment },
  setupFiles: ["forget-metadata", "set-environment", "quiet-sqlite3"].map(
    (name) => `<rootDir>/tests/support/${name}.ts`,
  ),
  moduleNameMapper: {
    "^typeorm-nested-set$": "<rootDir>/src",
    "^typeorm-nested-set/(.*)$": "<rootDir>/src/$1",
    "^typeorm$": `<rootDir>/node_modules/${typeormPackage}`,
    "^typeorm/(.*)$": `<rootDir>/node_modules/${typeormPackage}/$1`,
  },
})
