import { inspect, stripVTControlCharacters } from "node:util"
import { CommanderError } from "commander"
import { InputError } from "../io/input-error"
import { NestedSetError } from "../shared/errors"
import { BrokenTreeError } from "../writes/rebuild/parents"
import { warn, writeJson } from "./output"
import { inTermsOfFlags } from "./wording"

export const exitCodes = { ok: 0, damaged: 1, refused: 2, failed: 3 } as const

const exitCodeOf: Record<string, number | undefined> = {
  BROKEN_TREE: exitCodes.damaged,
  NOT_NUMBERED: exitCodes.damaged,
  DATA_SOURCE: exitCodes.failed,
  FAILED: exitCodes.failed,
  INVALID_MAPPING: exitCodes.failed,
  LOCK_TIMEOUT: exitCodes.failed,
  UNSUPPORTED_DATABASE: exitCodes.failed,
  WRITE_CONFLICT: exitCodes.failed,
}

class CommandError extends Error {
  constructor(
    readonly code: "USAGE" | "DATA_SOURCE",
    message: string,
    cause?: unknown,
  ) {
    super(message, cause === undefined ? {} : { cause })
  }
}

export function usageError(message: string): Error {
  return new CommandError("USAGE", message)
}

export function dataSourceError(problem: string, cause?: unknown): Error {
  if (cause instanceof CommandError || cause instanceof NestedSetError) return cause
  const message = cause === undefined ? problem : `${problem}: ${messageOf(cause)}`
  return new CommandError("DATA_SOURCE", message, cause)
}

/** Prints the error, and resolves to the exit code for it. */
export async function reportFailure(
  error: unknown,
  { json, verbose }: { json: boolean; verbose: boolean },
): Promise<number> {
  const code = codeOf(error)
  const message = wordingOf(error)
  const problems = error instanceof BrokenTreeError ? error.problems : undefined
  const line = error instanceof InputError ? error.line : undefined
  if (verbose) warn(inspect(error))
  if (json) await writeJson({ error: { code, message, problems, line } }).catch(() => warn(message))
  else warn(`error: ${message}`)
  return exitCodeOf[code] ?? exitCodes.refused
}

function codeOf(error: unknown): string {
  if (error instanceof CommanderError) return "USAGE"
  return error instanceof CommandError || error instanceof NestedSetError ? error.code : "FAILED"
}

function wordingOf(error: unknown): string {
  if (error instanceof CommanderError) {
    return error.code === "commander.help"
      ? "Name a command."
      : error.message.replace("error: ", "")
  }
  return error instanceof NestedSetError ? inTermsOfFlags(error.message) : messageOf(error)
}

function messageOf(error: unknown): string {
  // A refused connection to a host with several addresses has no message of its own.
  if (error instanceof AggregateError && !error.message) return messageOf(error.errors[0])
  const { message } = Object(error) as { message?: unknown }
  // TypeScript colours its diagnostics.
  return stripVTControlCharacters(typeof message === "string" ? message : inspect(error))
}
