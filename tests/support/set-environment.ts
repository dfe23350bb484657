// A project of jest.support.config.js chooses its databases and drivers so.
Object.assign(process.env, (globalThis as any).ENVIRONMENT)
