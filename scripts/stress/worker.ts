// A child process. It runs one task at a time, for one scenario after another.
import { inspect } from "node:util"
import { auditAs } from "./audit"
import type { Tree } from "./connect"
import { Link } from "./link"
import type { Assignment, Reply, Report, Request, Task } from "./messages"
import { read, readerIsolation } from "./reader"
import { scopesOf } from "./scenario"
import { Writer } from "./writer"

const reply = (message: Reply) => process.send!(message)
let stop = new AbortController()

const tasks: Record<Task, (assignment: Assignment, link: Link) => Promise<Report>> = {
  async plant({ scenario }, { source, tree }) {
    await source.synchronize()
    auditAs(undefined)
    await plantAnchors(tree, scopesOf(scenario))
    return { counts: {}, problems: [] }
  },
  write: (assignment, link) =>
    new Writer(assignment, link, (acknowledged) => reply({ acknowledged })).run(),
  read: (assignment, link) => read(assignment, link, stop.signal),
  async verify(_assignment, { tree }) {
    const { problems } = await tree.verify()
    return { counts: {}, problems: problems.map(({ message }) => `verify(): ${message}`) }
  },
}

async function plantAnchors(tree: Tree, scopes: string[]): Promise<void> {
  for (let root = 0; root < 6; root++) {
    const name = `anchor.${root}`
    const children = [1, 2, 3].map((child) => ({ name: `${name}.${child}` }))
    await tree.insertTree([{ name, menu: scopes[root % scopes.length], children }])
  }
}

async function perform(task: Task, assignment: Assignment): Promise<Report> {
  const isolation = task === "read" ? readerIsolation(assignment) : undefined
  const link = await new Link(assignment, isolation).open()
  try {
    const report = await tasks[task](assignment, link)
    if (link.failovers > 0) report.counts.failovers = link.failovers
    return report
  } finally {
    await link.close().catch(() => {})
  }
}

process.on("disconnect", () => process.exit())
process.on("message", (request: Request) => {
  if (request.task === "stop") return stop.abort()
  stop = new AbortController()
  perform(request.task, request.assignment).then(
    (report) => reply({ report }),
    (error) => reply({ error: inspect(error, { depth: 1 }) }),
  )
})
