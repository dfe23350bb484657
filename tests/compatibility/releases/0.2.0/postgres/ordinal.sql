CREATE TABLE "ordinal" ("id" SERIAL NOT NULL, "name" character varying NOT NULL, "note" character varying, "parentId" integer, "lft" bigint, "rgt" bigint, "depth" integer, "treeId" integer, CONSTRAINT "PK_2abc5b59c90a11081428d6dbd13" PRIMARY KEY ("id"));
CREATE INDEX "IDX_712ae6b790fb3811e63b962274" ON "ordinal"  ("treeId", "lft");
CREATE INDEX "IDX_438ebc12fe745023ef52662bc6" ON "ordinal"  ("parentId");
ALTER TABLE "ordinal" ADD CONSTRAINT "FK_438ebc12fe745023ef52662bc6b" FOREIGN KEY ("parentId") REFERENCES "ordinal"("id") ON DELETE NO ACTION ON UPDATE NO ACTION;
INSERT INTO "ordinal" ("id","name","note","parentId","lft","rgt","depth","treeId") VALUES
  ('1', 'A', NULL, NULL, '1', '10', '0', '1'),
  ('2', 'F', NULL, NULL, '1', '4', '0', '2'),
  ('3', 'E', NULL, '1', '8', '9', '1', '1'),
  ('4', 'B', NULL, '1', '2', '7', '1', '1'),
  ('8', 'G', NULL, '2', '2', '3', '1', '2'),
  ('6', 'D', NULL, '4', '5', '6', '2', '1'),
  ('7', 'C', 'Kid''s "café", 1;2', '4', '3', '4', '2', '1');
SELECT setval('ordinal_id_seq', 9);
