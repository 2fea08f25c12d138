// A small database with excluded, hidden and masked data, all of which contains "PLANTED".

import { createHmac } from "node:crypto";
import { makeProject } from "../project.ts";
import { MASK_KEY } from "./engines.ts";

export const maskOf = (text, key = MASK_KEY) =>
  `masked:${createHmac("sha256", key).update(text).digest("hex").slice(0, 16)}`;

export const STAFF = `
  CREATE TABLE staff (id int PRIMARY KEY, name varchar(20) NOT NULL UNIQUE,
    email varchar(40) UNIQUE, password varchar(40), age int CHECK (age > 0));
  INSERT INTO staff VALUES (1, 'Ann', 'ann@PLANTED.test', 'PLANTED-1', 30), (2, 'Bob', NULL, 'PLANTED-2', 40);
  CREATE TABLE mails (id int PRIMARY KEY, sender varchar(40), price decimal(6, 2), rate double precision,
    FOREIGN KEY (sender) REFERENCES staff (email));
  INSERT INTO mails VALUES (1, 'ann@PLANTED.test', 5, 5), (2, 'ann@PLANTED.test', 2, 2), (3, NULL, 1, 1);
  CREATE TABLE audit_log (note varchar(40));
  INSERT INTO audit_log VALUES ('PLANTED-3');
  CREATE VIEW logins AS SELECT name, password AS p FROM staff;
  CREATE VIEW ages AS SELECT name, age FROM staff;`;

export const RULES = {
  exclude: ["audit_*"],
  hide: ["staff.password", "*.*_token"],
  mask: ["*.email"],
  mask_key: MASK_KEY,
};

/** Returns a project whose provider `db` is a new database with these keys. */
export async function protectedProject(engine, sql = STAFF, keys = RULES) {
  const entry = await engine.create("guarded", sql);
  return makeProject({
    providers: { db: { ...entry, allow: ["query", "write", "delete"], ...keys } },
  });
}
