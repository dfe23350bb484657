CREATE TABLE "nested_set_lock" ("name" character varying(40) NOT NULL, "version" bigint NOT NULL, CONSTRAINT "PK_d629981f0c4a1548b412cc4b8c6" PRIMARY KEY ("name"));
INSERT INTO "nested_set_lock" ("name","version") VALUES
  ('0c9972a92ad5f6d3bb307cc1c2c57b04cf420f49', '8'),
  ('39d2299361a5b2572ed509e90319715f6def9ef4', '9'),
  ('58d4b0f1b0af23a33e699d4779c1de85b95ae0e6', '20'),
  ('5c7ad3c3a4954678acd60ac91d8409d5130bc25d', '10'),
  ('6bb9cf8b714ef40842f9e1af0fd4ab6b6ef18660', '8'),
  ('a79a1a58935a393df8585b335076eb8baec2b9e4', '20'),
  ('b99165999e5b7e53f8b3b2820c50c9ca533f7dd3', '15'),
  ('d90e748a1bd06747b324b378357959d577347104', '15'),
  ('d93ef23b76acae9c0c01b5f249ac4e33d4b81898', '8'),
  ('e980d8c68f3b8ed77d54ec39c07a55dd6b0e56bf', '15'),
  ('eba2c98868e750181af465858477a03a1166bce2', '15'),
  ('fd64bcf1f8bb8157f1a2df7b3d6439fcae8ca3ee', '2'),
  ('fe64e2e584ef4effdd8d84b2789cd4b2f25e8ed8', '10');
