// What a slice of slices.js installs around the tests, as an application would.
/* eslint-disable @typescript-eslint/no-require-imports -- most runs need none of them */

// A hang is a failure. The longest wait that the package allows is 15 seconds.
if (expect.getState().testPath!.includes("/transactions/")) jest.setTimeout(40_000)

if (process.env.SURROUNDINGS === "fake-timers") {
  // pg's pool needs nextTick.
  beforeEach(() => void jest.useFakeTimers({ doNotFake: ["nextTick"] }))
  afterAll(() => void jest.useRealTimers())
}

if (process.env.SURROUNDINGS === "opentelemetry") {
  const { NodeTracerProvider } = require("@opentelemetry/sdk-trace-node")
  const { PgInstrumentation } = require("@opentelemetry/instrumentation-pg")
  const { MySQL2Instrumentation } = require("@opentelemetry/instrumentation-mysql2")
  let spans = 0
  const counter = { onStart: () => spans++, onEnd() {}, async shutdown() {}, async forceFlush() {} }
  const provider = new NodeTracerProvider({ spanProcessors: [counter] })
  provider.register()
  for (const Instrumentation of [PgInstrumentation, MySQL2Instrumentation]) {
    const instrumentation = new Instrumentation({ addSqlCommenterCommentToQueries: true })
    instrumentation.setTracerProvider(provider)
    // Jest has a `require` of its own, which the instrumentations cannot hook.
    for (const { name, patch, files } of instrumentation.getModuleDefinitions()) {
      patch?.(require(name))
      for (const file of files)
        if (!file.name.includes("native")) file.patch(require(`../../node_modules/${file.name}`))
    }
  }
  afterAll(() => {
    require("@opentelemetry/api").context.disable()
    expect(spans).toBeGreaterThan(0)
  })
}

if (process.env.PG_NATIVE) beforeAll(() => expect(require("pg").native).toBeTruthy())
