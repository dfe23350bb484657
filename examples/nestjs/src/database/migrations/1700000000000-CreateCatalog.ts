import type { MigrationInterface, QueryRunner } from "typeorm"

/** What `migration:generate` writes, tidied to run on both databases. */
export class CreateCatalog1700000000000 implements MigrationInterface {
  async up(queryRunner: QueryRunner): Promise<void> {
    const generatedKey =
      queryRunner.dataSource.options.type === "postgres"
        ? "serial PRIMARY KEY"
        : "integer PRIMARY KEY AUTOINCREMENT NOT NULL"

    await queryRunner.query(`CREATE TABLE "category" (
      "id" ${generatedKey},
      "shop" varchar NOT NULL,
      "name" varchar NOT NULL,
      "slug" varchar NOT NULL,
      "url" varchar(255) NOT NULL,
      "depth" integer NOT NULL,
      "parentId" integer,
      "lft" bigint,
      "rgt" bigint,
      CONSTRAINT "FK_d5456fd7e4c4866fec8ada1fa10" FOREIGN KEY ("parentId") REFERENCES "category" ("id")
    )`)
    await queryRunner.query(
      `CREATE UNIQUE INDEX "IDX_cc1d9e0c0f589e0c8a7607e12b" ON "category" ("shop", "url")`,
    )

    // @NestedSet() adds "lft" and "rgt" above, these three indexes and the lock table.
    await queryRunner.query(
      `CREATE INDEX "IDX_148d6a76d8476b274dfc1ce26c" ON "category" ("shop", "lft")`,
    )
    await queryRunner.query(
      `CREATE INDEX "IDX_7825ce75bc373973dd0444fffb" ON "category" ("shop", "rgt")`,
    )
    await queryRunner.query(
      `CREATE INDEX "IDX_22dea53337ad4b5142e295186d" ON "category" ("parentId", "shop", "lft")`,
    )
    await queryRunner.query(`CREATE TABLE "nested_set_lock" (
      "name" varchar(40) PRIMARY KEY NOT NULL,
      "version" bigint NOT NULL
    )`)

    await queryRunner.query(`CREATE TABLE "product" (
      "id" ${generatedKey},
      "name" varchar NOT NULL,
      "categoryId" integer NOT NULL,
      CONSTRAINT "FK_ff0c0301a95e517153df97f6812" FOREIGN KEY ("categoryId") REFERENCES "category" ("id")
    )`)
    await queryRunner.query(
      `CREATE INDEX "IDX_ff0c0301a95e517153df97f681" ON "product" ("categoryId")`,
    )
  }

  async down(queryRunner: QueryRunner): Promise<void> {
    await queryRunner.query(`DROP TABLE "product"`)
    await queryRunner.query(`DROP TABLE "nested_set_lock"`)
    await queryRunner.query(`DROP TABLE "category"`)
  }
}
