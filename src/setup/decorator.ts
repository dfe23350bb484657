import { declareTree } from "../mapping/declarations"
import type { NestedSetOptions } from "../mapping/options"
import type { NestedSetOptionsFor } from "../mapping/typed-options"
import { refuseOtherTypeorm } from "../typeorm/other-typeorm"
import { patchTypeorm } from "./patches"
import { startUp } from "./start-up"

/**
 * Makes an entity a tree, and has the compiler check the property names in the options.
 *
 * @example
 * ```ts
 * @Entity()
 * @NestedSet<Page>({ parent: "parentId", scope: "site" })
 * class Page {
 *   @PrimaryGeneratedColumn() id!: number
 *   @Column("varchar") site!: string
 *   @Column("int", { nullable: true }) parentId!: number | null
 * }
 * ```
 */
export function NestedSet<T = never>(options?: NestedSetOptionsFor<T>): (target: object) => void
/**
 * Makes an entity a tree: adds the columns and indexes, and keeps them right on every write.
 * It goes before or after `@Entity()`, or on a base class. For an `EntitySchema`, call it:
 * `NestedSet(options)(schema)`.
 *
 * @example
 * ```ts
 * @Entity()
 * @NestedSet({ onRemove: "promote" })
 * class Folder {
 *   @PrimaryGeneratedColumn() id!: number
 *   @ManyToOne(() => Folder, (folder) => folder.children) parent!: Folder | null
 *   @OneToMany(() => Folder, (folder) => folder.parent) children!: Folder[]
 * }
 * ```
 */
export function NestedSet(options?: NestedSetOptions): (target: object) => void
export function NestedSet(options: object = {}): (target: object) => void {
  patchTypeorm(startUp)
  return (target) => {
    declareTree(target, options)
    refuseOtherTypeorm(target)
  }
}
