CREATE TABLE "root_key" ("id" SERIAL NOT NULL, "name" character varying NOT NULL, "note" character varying, "parentId" integer, "lft" bigint, "rgt" bigint, "depth" integer, "treeId" integer, CONSTRAINT "PK_2f177b9e927f1dc96f08c4eb9c7" PRIMARY KEY ("id"));
CREATE INDEX "IDX_3041092f2bf4602082e4801bdd" ON "root_key"  ("treeId", "lft");
CREATE INDEX "IDX_22b0142545e37492f203fde8ac" ON "root_key"  ("treeId", "rgt");
CREATE INDEX "IDX_f35b7a3b763488e1f6fec9f6fd" ON "root_key"  ("parentId", "lft");
ALTER TABLE "root_key" ADD CONSTRAINT "FK_49acb1da6506ec511d986f2c205" FOREIGN KEY ("parentId") REFERENCES "root_key"("id") ON DELETE NO ACTION ON UPDATE NO ACTION;
INSERT INTO "root_key" ("id","name","note","parentId","lft","rgt","depth","treeId") VALUES
  ('1', 'A', NULL, NULL, '281474976710656', '1407374883553279', '0', '1'),
  ('2', 'F', NULL, NULL, '281474976710656', '1407374883553279', '0', '2'),
  ('3', 'E', NULL, '1', '422212465065984', '985162418487295', '1', '1'),
  ('4', 'B', NULL, '1', '382001754107323', '420384705476953', '1', '1'),
  ('8', 'G', NULL, '2', '422212465065984', '985162418487295', '1', '2'),
  ('6', 'D', NULL, '4', '409418147942773', '414901426709863', '2', '1'),
  ('7', 'C', 'Kid''s "café", 1;2', '4', '398451590408593', '403934869175683', '2', '1');
SELECT setval('root_key_id_seq', 9);
