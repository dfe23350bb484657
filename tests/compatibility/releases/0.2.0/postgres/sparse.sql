CREATE TABLE "sparse" ("id" SERIAL NOT NULL, "name" character varying NOT NULL, "note" character varying, "parentId" integer, "lft" bigint, "rgt" bigint, "depth" integer, CONSTRAINT "PK_1b333d4664b2a01c04e8d153ab4" PRIMARY KEY ("id"));
CREATE INDEX "IDX_75c674ea508cb00470f602fc5a" ON "sparse"  ("lft");
CREATE INDEX "IDX_a93be812ead8675681451f0194" ON "sparse"  ("rgt");
CREATE INDEX "IDX_2426cef0acff963b9452db27c3" ON "sparse"  ("parentId", "lft");
ALTER TABLE "sparse" ADD CONSTRAINT "FK_e5c36208305a0a074ec7d6199c2" FOREIGN KEY ("parentId") REFERENCES "sparse"("id") ON DELETE NO ACTION ON UPDATE NO ACTION;
INSERT INTO "sparse" ("id","name","note","parentId","lft","rgt","depth") VALUES
  ('1', 'A', NULL, NULL, '281474976710656', '1407374883553279', '0'),
  ('2', 'F', NULL, NULL, '1433763162619904', '1512927999819776', '0'),
  ('3', 'E', NULL, '1', '422212465065984', '985162418487295', '1'),
  ('4', 'B', NULL, '1', '382001754107323', '420384705476953', '1'),
  ('8', 'G', NULL, '2', '1443658767269888', '1483241185869823', '1'),
  ('6', 'D', NULL, '4', '409418147942773', '414901426709863', '2'),
  ('7', 'C', 'Kid''s "café", 1;2', '4', '398451590408593', '403934869175683', '2');
SELECT setval('sparse_id_seq', 9);
