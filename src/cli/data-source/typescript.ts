import { createRequire, register } from "node:module"
import { dirname } from "node:path"
import { pathToFileURL } from "node:url"
import { dataSourceError } from "../failures"

/** Lets Node load TypeScript, with the ts-node or tsx of the project that the file is in. */
export async function enableTypeScript(file: string, isModule: boolean): Promise<void> {
  const project = createRequire(file)
  const has = (name: string): boolean => {
    try {
      return Boolean(project.resolve(name))
    } catch {
      return false
    }
  }
  // The user started Node with a loader.
  if (project.extensions[".ts"]) return
  // ts-node goes first, because tsx emits no decorator metadata. TypeScript 7 has no API for it.
  if (has("ts-node") && has("typescript") && "transpileModule" in project("typescript")) {
    project("ts-node").register({ projectSearchDir: dirname(file) })
    if (isModule) register("ts-node/esm", pathToFileURL(file))
  } else if (has("tsx")) {
    // As `node --import tsx` does it.
    await import(pathToFileURL(project.resolve("tsx")).href)
  } else {
    throw dataSourceError(
      `${file} is TypeScript. Run "npm install --save-dev ts-node typescript@5" ` +
        `or "npm install --save-dev tsx", or name the compiled file.`,
    )
  }
}
