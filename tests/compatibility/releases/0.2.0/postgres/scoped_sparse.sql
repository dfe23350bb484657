CREATE TABLE "scoped_sparse" ("id" SERIAL NOT NULL, "name" character varying NOT NULL, "note" character varying, "menu" character varying, "parentId" integer, "lft" bigint, "rgt" bigint, "depth" integer, CONSTRAINT "PK_aaa2adbf5f122c937f99187cf9a" PRIMARY KEY ("id"));
CREATE INDEX "IDX_7505ff0053fe8dd32dc202b049" ON "scoped_sparse"  ("menu", "lft");
CREATE INDEX "IDX_424243cbe69e8a07ee04ec472a" ON "scoped_sparse"  ("menu", "rgt");
CREATE INDEX "IDX_369ef303cb23424797e76a5f27" ON "scoped_sparse"  ("parentId", "menu", "lft");
ALTER TABLE "scoped_sparse" ADD CONSTRAINT "FK_eec5ad1bbdede480d038b9c8778" FOREIGN KEY ("parentId") REFERENCES "scoped_sparse"("id") ON DELETE NO ACTION ON UPDATE NO ACTION;
INSERT INTO "scoped_sparse" ("id","name","note","menu","parentId","lft","rgt","depth") VALUES
  ('1', 'A', NULL, 'Café ', NULL, '281474976710656', '1407374883553279', '0'),
  ('2', 'F', NULL, NULL, NULL, '281474976710656', '1407374883553279', '0'),
  ('3', 'E', NULL, 'Café ', '1', '422212465065984', '985162418487295', '1'),
  ('4', 'B', NULL, 'Café ', '1', '382001754107323', '420384705476953', '1'),
  ('8', 'G', NULL, NULL, '2', '422212465065984', '985162418487295', '1'),
  ('6', 'D', NULL, 'Café ', '4', '409418147942773', '414901426709863', '2'),
  ('7', 'C', 'Kid''s "café", 1;2', 'Café ', '4', '398451590408593', '403934869175683', '2');
SELECT setval('scoped_sparse_id_seq', 9);
