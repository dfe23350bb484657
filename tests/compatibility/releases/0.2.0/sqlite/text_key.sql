CREATE TABLE "text_key" ("id" varchar PRIMARY KEY NOT NULL, "name" varchar NOT NULL, "note" varchar, "parentId" varchar, "lft" bigint, "rgt" bigint, "depth" integer, CONSTRAINT "FK_4ebb544fe286ceed6478531b7b5" FOREIGN KEY ("parentId") REFERENCES "text_key" ("id") ON DELETE NO ACTION ON UPDATE NO ACTION);
CREATE INDEX "IDX_dd65c34b14e1cd33c3c6ccce46" ON "text_key" ("lft");
CREATE INDEX "IDX_eb902b0248ccb64f8ea074d997" ON "text_key" ("rgt");
CREATE INDEX "IDX_83bc774c10908409c2f0691169" ON "text_key" ("parentId", "lft");
INSERT INTO "text_key" ("id","name","note","parentId","lft","rgt","depth") VALUES
  ('A', 'A', NULL, NULL, '281474976710656', '1407374883553279', '0'),
  ('F', 'F', NULL, NULL, '1433763162619904', '1512927999819776', '0'),
  ('B', 'B', NULL, 'A', '382001754107323', '420384705476953', '1'),
  ('E', 'E', NULL, 'A', '422212465065984', '985162418487295', '1'),
  ('G', 'G', NULL, 'F', '1443658767269888', '1483241185869823', '1'),
  ('C', 'C', 'Kid''s "café", 1;2', 'B', '398451590408593', '403934869175683', '2'),
  ('D', 'D', NULL, 'B', '409418147942773', '414901426709863', '2');
