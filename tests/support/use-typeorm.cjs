// For a child process: makes `typeorm` the copy that its first argument names, for the package too.
const Module = require("node:module")

const resolve = Module._resolveFilename
Module._resolveFilename = (request, ...rest) =>
  resolve.call(Module, request.replace(/^typeorm(?=\/|$)/, process.argv[2]), ...rest)

/** Answers each message with the result of the job that it names. */
exports.serve = (jobs) => {
  process.on("message", ({ job, ...input }) =>
    jobs[job](input).then(
      (result) => process.send({ result }),
      (error) => process.send({ error: error.stack }),
    ),
  )
  process.on("disconnect", () => process.exit())
}
