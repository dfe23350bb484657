CREATE TABLE "nested_set_counter" ("name" character varying(64) NOT NULL, "item" character varying(65) NOT NULL, "stripe" integer NOT NULL, "amount" bigint NOT NULL, CONSTRAINT "PK_b31b115745637e7adf94db0891b" PRIMARY KEY ("name", "item", "stripe"));
INSERT INTO "nested_set_counter" ("name","item","stripe","amount") VALUES
  ('sparse.hits', '4', '0', '1099511627776'),
  ('sparse.hits', '4', '6', '5'),
  ('sparse.hits', '7', '15', '-5'),
  ('text_key.hits', '#6b23c0d5f35d1b11f9b683f0b0a617355deb11277d91ae091d399c655b87940d', '4', '-5'),
  ('text_key.hits', '#df7e70e5021544f4834bbee64a9e3789febc4be81470df629cad6ddb03320a5c', '0', '1099511627776'),
  ('text_key.hits', '#df7e70e5021544f4834bbee64a9e3789febc4be81470df629cad6ddb03320a5c', '8', '5');
