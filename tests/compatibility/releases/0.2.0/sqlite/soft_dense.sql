CREATE TABLE "soft_dense" ("id" integer PRIMARY KEY AUTOINCREMENT NOT NULL, "name" varchar NOT NULL, "note" varchar, "deletedAt" datetime, "parentId" integer, "lft" bigint, "rgt" bigint, "depth" integer, CONSTRAINT "FK_25ebc057d7c9c9ffb0ebf192609" FOREIGN KEY ("parentId") REFERENCES "soft_dense" ("id") ON DELETE NO ACTION ON UPDATE NO ACTION);
CREATE INDEX "IDX_79472a407feb0293448b71eaa3" ON "soft_dense" ("lft");
CREATE INDEX "IDX_25ebc057d7c9c9ffb0ebf19260" ON "soft_dense" ("parentId");
INSERT INTO "soft_dense" ("id","name","note","deletedAt","parentId","lft","rgt","depth") VALUES
  ('1', 'A', NULL, NULL, NULL, '1', '10', '0'),
  ('2', 'F', NULL, NULL, NULL, '11', '20', '0'),
  ('3', 'E', NULL, NULL, '1', '8', '9', '1'),
  ('4', 'B', NULL, NULL, '1', '2', '7', '1'),
  ('8', 'G', NULL, NULL, '2', '12', '19', '1'),
  ('6', 'D', NULL, NULL, '4', '5', '6', '2'),
  ('7', 'C', 'Kid''s "café", 1;2', NULL, '4', '3', '4', '2'),
  ('9', 'H', NULL, '2026-12-24 18:22:00', '8', '13', '18', '2'),
  ('10', 'I', NULL, '2026-12-24 18:22:00', '9', '14', '15', '3'),
  ('11', 'J', NULL, '2026-12-24 18:21:59', '9', '16', '17', '3');
