// Compares two API reports by their syntax. Assignability would not do: it overlooks an option that
// is gone, and objects to a new error code.
import ts from "typescript"

type Declaration = ts.Statement & { name: ts.Identifier }

/** Types that programs write values of, so that a new member must be optional. */
const inputType = /(Options|Position|Limits|Table|Interface)$/

/** What a program could use in the report `released`, and cannot use in `current`. */
export function findBreakingChanges(released: string, current: string): string[] {
  const [before, after] = [released, current].map(declarationsIn)
  const isExported = (node: Declaration) => hasModifier(node, ts.SyntaxKind.ExportKeyword)
  return before.flatMap((old) => {
    const name = old.name.text
    // Their members are compared on the classes that inherit them.
    if (!isExported(old) && hasModifier(old, ts.SyntaxKind.AbstractKeyword)) return []
    const namesakes = after.filter(
      (now) =>
        now.name.text === name && now.kind === old.kind && isExported(now) >= isExported(old),
    )
    if (namesakes.length === 0) return `${name} is gone`
    if (!hasMembers(old)) return namesakes.some((now) => covers(old, now)) ? [] : `${name} changed`
    const [was, is] = [flatten(old, before), flatten(namesakes[0] as typeof old, after)]
    const isHeadKept =
      was.bases.every((base) => is.bases.some((other) => covers(base, other))) &&
      coversParameters(old.typeParameters, (namesakes[0] as typeof old).typeParameters)
    const members = changedMembers(was.members, is.members, inputType.test(name))
    return [...(isHeadKept ? [] : [name]), ...members.map((member) => `${name}.${member}`)].map(
      (what) => `${what} changed`,
    )
  })
}

function declarationsIn(report: string): Declaration[] {
  const code = report.split(/^```(?:ts)?$/m)[1]
  const { statements } = ts.createSourceFile("api.d.ts", code, ts.ScriptTarget.Latest, true)
  return statements.flatMap((statement) => {
    if (ts.isVariableStatement(statement)) {
      return Object.assign(statement, { name: statement.declarationList.declarations[0].name })
    }
    return "name" in statement ? statement : []
  }) as Declaration[]
}

function hasModifier(node: ts.Node, kind: ts.SyntaxKind): boolean {
  return (node as ts.HasModifiers).modifiers?.some((each) => each.kind === kind) ?? false
}

function hasMembers(node: ts.Node): node is ts.ClassDeclaration | ts.InterfaceDeclaration {
  return ts.isClassDeclaration(node) || ts.isInterfaceDeclaration(node)
}

/** Own and inherited members, and the bases that a program can name. */
function flatten(node: ts.ClassDeclaration | ts.InterfaceDeclaration, all: Declaration[]) {
  const members: ts.NamedDeclaration[] = [...node.members]
  const bases: ts.Node[] = []
  for (const base of node.heritageClauses?.flatMap(({ types }) => types) ?? []) {
    const declared = all.find(({ name }) => name.text === base.expression.getText())
    if (!declared || hasModifier(declared, ts.SyntaxKind.ExportKeyword)) bases.push(base)
    if (!declared || !hasMembers(declared)) continue
    const inherited = flatten(declared, all)
    members.push(...inherited.members)
    bases.push(...inherited.bases)
  }
  return { members, bases }
}

type Members = readonly ts.NamedDeclaration[]

function changedMembers(before: Members, after: Members, isInput: boolean): string[] {
  const nameOf = (member: ts.NamedDeclaration) => member.name?.getText() ?? "constructor"
  const lost = before.filter((old) => !after.some((now) => covers(old, now)))
  const demanded = after.filter(
    (now) => isInput && !isOptional(now) && !before.some((old) => nameOf(old) === nameOf(now)),
  )
  return [...lost, ...demanded].map(nameOf)
}

function isOptional(node: ts.Node): boolean {
  return ["questionToken", "dotDotDotToken", "default"].some((key) => (node as any)[key])
}

function coversParameters(before: readonly ts.Node[] = [], after: readonly ts.Node[] = []) {
  return (
    before.every((old, index) => covers(old, after[index])) &&
    after.slice(before.length).every(isOptional)
  )
}

/** Whether `now` is `old`, apart from further alternatives, members and optional parameters. */
function covers(old: ts.Node | undefined, now: ts.Node | undefined): boolean {
  if (!old || !now) return old === now
  if (ts.isUnionTypeNode(old)) return old.types.every((type) => covers(type, now))
  if (ts.isUnionTypeNode(now)) return now.types.some((type) => covers(old, type))
  if (old.kind !== now.kind) return false
  if (ts.isTypeLiteralNode(old)) {
    const isInput = Boolean(ts.findAncestor(old, ts.isParameter))
    return changedMembers(old.members, (now as typeof old).members, isInput).length === 0
  }
  if (ts.isParameter(old)) {
    return isOptional(now) >= isOptional(old) && covers(old.type, (now as typeof old).type)
  }
  if (ts.isFunctionLike(old)) {
    const { name, typeParameters, parameters, type } = now as typeof old
    return (
      covers(old.name, name) &&
      isOptional(old) === isOptional(now) &&
      coversParameters(old.typeParameters, typeParameters) &&
      coversParameters(old.parameters, parameters) &&
      covers(old.type, type)
    )
  }
  const [before, after] = [old, now].map(childrenOf)
  if (before.length === 0) return old.getText() === now.getText()
  return before.length === after.length && before.every((child, at) => covers(child, after[at]))
}

function childrenOf(node: ts.Node): ts.Node[] {
  const children: ts.Node[] = []
  node.forEachChild((child) => {
    if (child.kind !== ts.SyntaxKind.ExportKeyword) children.push(child)
  })
  return children
}
