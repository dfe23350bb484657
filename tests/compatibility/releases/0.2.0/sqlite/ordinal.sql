CREATE TABLE "ordinal" ("id" integer PRIMARY KEY AUTOINCREMENT NOT NULL, "name" varchar NOT NULL, "note" varchar, "parentId" integer, "lft" bigint, "rgt" bigint, "depth" integer, "treeId" integer, CONSTRAINT "FK_438ebc12fe745023ef52662bc6b" FOREIGN KEY ("parentId") REFERENCES "ordinal" ("id") ON DELETE NO ACTION ON UPDATE NO ACTION);
CREATE INDEX "IDX_712ae6b790fb3811e63b962274" ON "ordinal" ("treeId", "lft");
CREATE INDEX "IDX_438ebc12fe745023ef52662bc6" ON "ordinal" ("parentId");
INSERT INTO "ordinal" ("id","name","note","parentId","lft","rgt","depth","treeId") VALUES
  ('1', 'A', NULL, NULL, '1', '10', '0', '1'),
  ('2', 'F', NULL, NULL, '1', '4', '0', '2'),
  ('3', 'E', NULL, '1', '8', '9', '1', '1'),
  ('4', 'B', NULL, '1', '2', '7', '1', '1'),
  ('8', 'G', NULL, '2', '2', '3', '1', '2'),
  ('6', 'D', NULL, '4', '5', '6', '2', '1'),
  ('7', 'C', 'Kid''s "café", 1;2', '4', '3', '4', '2', '1');
