const { createHash } = require("node:crypto")

/** A number that looks random and never changes, so that every run takes the same sample. */
exports.rankOf = (text) => createHash("sha256").update(text).digest().readUInt32BE()
