// What older releases of TypeORM lack. A test of such a feature is skipped there.
import { EntityManager } from "typeorm"
import { Broadcaster } from "typeorm/subscriber/Broadcaster"

export const hasQueryEvents = "broadcastBeforeQueryEvent" in Broadcaster.prototype
export const hasUpdateAll = "updateAll" in EntityManager.prototype

export const testIf = (isSupported: boolean) => (isSupported ? test : test.skip)
