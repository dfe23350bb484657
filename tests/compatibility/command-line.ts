import type { Command } from "commander"

/** One line for each spelling that the command accepts, such as `print --depth <value>`. */
export function spellingsOf(command: Command): string[] {
  const name = command.name()
  const flags = command.options.flatMap(({ short, long, required, optional, argChoices }) => {
    const values = argChoices ?? (required ? ["<value>"] : optional ? ["", "<value>"] : [""])
    return [short ?? [], long ?? []].flat().flatMap((flag) => values.map((v) => `${flag} ${v}`))
  })
  const words = command.registeredArguments.map((_, index) => `<argument ${index + 1}>`)
  return [
    ...["", ...words, ...flags].map((spelling) => `${name} ${spelling}`.trim()),
    ...command.commands.flatMap(spellingsOf),
  ]
}
