// `autoRepair`.
import { readGuards } from "../../reads/guard"
import type { Tree } from "../../sql/tree"
import { writePoliciesOf } from "../../transactions/attempts"
import { hasUnnumbered, rowProbe } from "./probes"
import { RepairingGuard } from "./read-guard"
import { repairBetweenAttempts } from "./repairs"

export function useRepairs({ mapping, table, shape }: Tree): void {
  table.lineIsDamaged = (alias) => hasUnnumbered(table, alias)
  shape.probe = rowProbe(table)
  writePoliciesOf(mapping).push(repairBetweenAttempts)
  readGuards.set(mapping, (manager) => new RepairingGuard(manager))
}
