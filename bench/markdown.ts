import { figure } from "./results"

export function table(head: string[], rows: string[][]): string {
  return [head, head.map(() => "---"), ...rows]
    .map((cells) => `| ${cells.join(" | ")} |`)
    .join("\n")
}

export function ratio(ours: number, theirs: number): string {
  if (Number.isNaN(ours / theirs)) return "-"
  return `${(ours / theirs).toFixed(2)} (${figure(ours)} / ${figure(theirs)})`
}
