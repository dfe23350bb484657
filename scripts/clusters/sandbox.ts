import { execFile, execFileSync, spawn, type ChildProcess } from "node:child_process"
import { once } from "node:events"
import { chownSync, closeSync, mkdtempSync, openSync } from "node:fs"
import { readFileSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { setTimeout as sleep } from "node:timers/promises"
import { promisify } from "node:util"
import type { Setting } from "../stress/command"

const longestWait = 180_000

export interface Server {
  /** Signals the server with all that it has started, and resolves when it has ended. */
  stop(signal?: NodeJS.Signals): Promise<void>
}

/** A temporary folder, and servers that live in it. All go when the command ends. */
export class Sandbox {
  readonly folder = mkdtempSync(join(tmpdir(), "nested-set-cluster-"))
  private readonly owner?: { uid: number; gid: number }

  /** The servers refuse to run as root, so root runs them as `account`. */
  constructor(
    private readonly setting: Pick<Setting, "signal" | "onExit">,
    account: string,
  ) {
    setting.onExit(() => rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 }))
    if (process.getuid?.() !== 0) return
    const [uid, gid] = ["-u", "-g"].map((flag) => Number(execFileSync("id", [flag, account])))
    this.owner = { uid, gid }
    chownSync(this.folder, uid, gid)
  }

  path(name: string): string {
    return join(this.folder, name)
  }

  async run(program: string, args: string[]): Promise<void> {
    const options = { ...this.owner, cwd: this.folder, timeout: longestWait }
    await promisify(execFile)(program, args, options)
  }

  /** Starts a server and waits until `isReady`, which may also throw to say "not yet". */
  async serve(
    name: string,
    [program, ...args]: string[],
    isReady: () => Promise<unknown>,
    stopSignal: NodeJS.Signals = "SIGKILL",
  ): Promise<Server> {
    const logFile = this.path(`${name}.log`)
    const log = openSync(logFile, "a")
    // In a process group of its own, it outlasts a Ctrl-C until the run's database is dropped.
    const child = spawn(program, args, {
      ...this.owner,
      cwd: this.folder,
      detached: true,
      stdio: ["ignore", log, log],
    })
    closeSync(log)
    await once(child, "spawn")
    const exited = once(child, "exit")
    const stop = async (signal = stopSignal) => {
      if (isRunning(child)) process.kill(-child.pid!, signal)
      await exited
    }
    this.setting.onExit(stop)
    try {
      await this.waitUntil(`${name} to start`, async () => {
        if (!isRunning(child)) throw new Error(`${name} ended while starting.`)
        return isReady().catch(() => false)
      })
    } catch (error) {
      const tail = readFileSync(logFile, "utf8").split("\n").slice(-30)
      throw new Error([(error as Error).message, ...tail].join("\n"), { cause: error })
    }
    return { stop }
  }

  async waitUntil(what: string, condition: () => Promise<unknown>): Promise<void> {
    const deadline = Date.now() + longestWait
    while (!(await condition())) {
      if (Date.now() > deadline) throw new Error(`Waited ${longestWait / 1000} s for ${what}.`)
      await sleep(200, undefined, { signal: this.setting.signal })
    }
  }
}

function isRunning(child: ChildProcess): boolean {
  return child.exitCode === null && child.signalCode === null
}
