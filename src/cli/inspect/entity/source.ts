import { comment, decoratorLines, type Decorator, type EntityClass } from "./code"

/** The lines of a TypeScript file. Names from the database appear only in strings and comments. */
export function entitySource(header: string[], classes: EntityClass[]): string[] {
  const used = classes
    .flatMap((each) => [each, ...each.properties])
    .flatMap(({ decorators }) => decorators.map(({ name }) => name))
  const imports = [...new Set(used)].filter((name) => name !== "NestedSet").sort()
  const oneImport = `import { ${imports.join(", ")} } from "typeorm"`
  return [
    ...header.flatMap(comment),
    ...(oneImport.length <= 100
      ? [oneImport]
      : ["import {", ...imports.map((name) => `  ${name},`), '} from "typeorm"']),
    'import { NestedSet } from "typeorm-nested-set"',
    ...classes.flatMap((each, place) => ["", ...classLines(each, place === 0)]),
  ]
}

function classLines({ name, decorators, properties }: EntityClass, isExported: boolean): string[] {
  const members = properties.map((property) => [
    ...property.decorators.flatMap(withRemark),
    `${property.name}!: ${property.type}`,
  ])
  return [
    ...decorators.flatMap(withRemark),
    `${isExported ? "export " : ""}class ${name} {`,
    ...members.flatMap((lines) => ["", ...lines.map((line) => `  ${line}`)]).slice(1),
    "}",
  ]
}

function withRemark(decorator: Decorator): string[] {
  return [...comment(decorator.remark ?? ""), ...decoratorLines(decorator)]
}
