CREATE TABLE "nested_set_lock" ("name" varchar(40) PRIMARY KEY NOT NULL, "version" bigint NOT NULL);
