INSERT INTO "sparse" ("id", "name", "note", "parentId", "lft", "rgt", "depth") VALUES
  (1, 'A', NULL, NULL, 1, 10, 0),
  (4, 'B', NULL, 1, 2, 7, 1),
  (7, 'C', 'Kid''s "café", 1;2', 4, 3, 4, 2),
  (6, 'D', NULL, 4, 5, 6, 2),
  (3, 'E', NULL, 1, 8, 9, 1),
  (2, 'F', NULL, NULL, 11, 14, 0),
  (8, 'G', NULL, 2, 12, 13, 1);
