// A slice of slices.js chooses its databases and drivers so.
Object.assign(process.env, (globalThis as any).ENVIRONMENT)
