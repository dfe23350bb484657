CREATE TABLE "dense" ("id" SERIAL NOT NULL, "name" character varying NOT NULL, "note" character varying, "parentId" integer, "lft" bigint, "rgt" bigint, "depth" integer, CONSTRAINT "PK_924828139ec25a81056706fbbd4" PRIMARY KEY ("id"));
CREATE INDEX "IDX_cbdd15e9509ff1f3e603bfae78" ON "dense"  ("lft");
CREATE INDEX "IDX_f6e59ced0b5ce4c2a4926ccb2f" ON "dense"  ("parentId");
ALTER TABLE "dense" ADD CONSTRAINT "FK_f6e59ced0b5ce4c2a4926ccb2fb" FOREIGN KEY ("parentId") REFERENCES "dense"("id") ON DELETE NO ACTION ON UPDATE NO ACTION;
INSERT INTO "dense" ("id","name","note","parentId","lft","rgt","depth") VALUES
  ('1', 'A', NULL, NULL, '1', '10', '0'),
  ('2', 'F', NULL, NULL, '11', '14', '0'),
  ('3', 'E', NULL, '1', '8', '9', '1'),
  ('4', 'B', NULL, '1', '2', '7', '1'),
  ('8', 'G', NULL, '2', '12', '13', '1'),
  ('6', 'D', NULL, '4', '5', '6', '2'),
  ('7', 'C', 'Kid''s "café", 1;2', '4', '3', '4', '2');
SELECT setval('dense_id_seq', 9);
