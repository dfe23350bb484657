// npm run test:support: slices of the suite on those entries of docs/support.md that test:all leaves out.

/** What differs most between the releases of TypeORM and their drivers. */
const contract = [
  "core/typeorm-contract",
  "platforms/one-session",
  "transactions/transactions",
  "transactions/wrappers",
]

/** Writes and reads that need only one data source. */
const oneSource = [
  "core/model",
  "core/reading",
  "core/removing",
  "safety/hooks",
  "safety/saving",
  "lookup/transactions",
]

const broad = [
  ...oneSource,
  "platforms/installation",
  "platforms/sqljs",
  "safety/statements",
  "transactions/lost-transactions",
  "lookup/refreshing",
  "io/values",
  "adoption/migration-helpers",
  "cli/commands",
]

const onAServer = [
  ...oneSource,
  "safety/statements",
  "safety/concurrency",
  "adoption/migration-helpers",
]

/** What rests on the planner, the catalog or collations. */
const unlikeMariadb = [
  "core/costs",
  "core/paging",
  "core/scoped-reads",
  "paths/writes",
  "paths/values",
  "foreign/stale-bounds",
  "safety/stored-values",
  "platforms/unusual-tables",
  "api/arguments",
  "cli/inspect-schema",
]

const transactions = [
  "transactions",
  "lost-transactions",
  "late-work",
  "ended",
  "wrappers",
  "strangers",
  "copies",
].map((file) => `transactions/${file}`)

/** The numberings differ in nothing that a release or a driver changes, so a slice runs one. */
const slice = (name, typeorm, files, environment) => ({
  name,
  typeorm,
  files,
  environment: { NUMBERING: "sparse", MODEL_RUNS: "2", ...environment },
})

const release = (name, database, environment) => [
  slice(`${name}-contract`, name, contract, environment),
  slice(name, name, broad, { ...environment, TESTED_DATABASES: database }),
]

/** scripts/test-support.ts names the servers that it has started, and the driver that it has built. */
const servers = JSON.parse(process.env.FURTHER_SERVERS ?? "{}")
const onServer = (name, database, files) =>
  servers[name]
    ? [slice(name, "typeorm", files, { TESTED_DATABASES: database, ...servers[name] })]
    : []

exports.slices = () => [
  ...release("typeorm-0.3.17", "postgres"),
  ...release("typeorm-0.3.20", "mariadb", { SQLITE_DRIVER: "better-sqlite3" }),
  ...release("typeorm-1.0.0", "sqlite", { NUMBERING: "dense" }),
  slice("sqljs", "typeorm", [...oneSource, "transactions/transactions"], {
    TESTED_DATABASES: "sqlite",
    SQLITE_DRIVER: "sqljs",
  }),
  slice(
    "pglite",
    "typeorm",
    [
      "platforms/one-session",
      "core/model",
      "core/reading",
      "safety/hooks",
      "transactions/late-work",
    ],
    {
      TESTED_DATABASES: "postgres",
      POSTGRES_DRIVER: "pglite",
    },
  ),
  slice("opentelemetry", "typeorm", transactions, {
    SURROUNDINGS: "opentelemetry",
    TESTED_DATABASES: "postgres,mariadb",
  }),
  slice("fake-timers", "typeorm", [...transactions, "safety/retries"], {
    SURROUNDINGS: "fake-timers",
  }),
  ...onServer("pg-native", "postgres", [...transactions, ...oneSource]),
  ...onServer("postgres-18", "postgres", onAServer),
  ...onServer("mysql-8", "mariadb", [...onAServer, ...unlikeMariadb]),
]
