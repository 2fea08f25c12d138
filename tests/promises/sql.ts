// The answers and cursors of a release's Postgres or MySQL provider, compared with today's.

import { makeProject } from "../support/project.ts";
import { V1 } from "../support/released.ts";
import {
  compareAnswers,
  compareChanges,
  compareCursors,
  serveBoth,
  withRelease,
} from "./compare.ts";

const insert = (n) => `
  INSERT INTO users VALUES (${n * 3}, 'thread ${n}', ${n % 3 ? `'team ${n % 2}'` : "NULL"},
    ${n}.50, '2024-01-0${n}', '2024-01-0${n} 10:00:00', 900719925474099${n}, '{"n": ${n}}');
  INSERT INTO pairs VALUES ('k/${n % 3}', ${n}, ${n * 3}, 'a thread');
  INSERT INTO log VALUES ('thread ${n}');`;

/** Statements that PostgreSQL, MySQL and MariaDB all take. */
export const SCHEMA = `
  CREATE TABLE users (id int PRIMARY KEY, name varchar(20) NOT NULL, team varchar(20),
    price decimal(6, 2), day date, seen timestamp NULL, big bigint, doc json);
  CREATE INDEX users_name ON users (name);
  CREATE TABLE pairs (a varchar(9), b int, user_id int, note text, PRIMARY KEY (a, b),
    FOREIGN KEY (user_id) REFERENCES users (id));
  CREATE TABLE log (line text);
  CREATE TABLE needles (needle_size int, needle_kind int, needle_count int);
  CREATE VIEW names AS SELECT name FROM users;
  ${[1, 2, 3, 4, 5, 6, 7].map(insert).join("")}`;

const ANSWERS = [
  "status",
  "ls --from db",
  "describe --from db",
  "describe users --from db",
  "describe pairs --from db",
  "read users --from db",
  "read users/3 --from db",
  "read pairs --from db --where b=2 --fields minimal",
  "search thread --from db --path pairs",
];

const V2_ANSWERS = [
  // The flag for variables has grown since 0.1.0.
  "permissions",
  "read users --from db --where price>2 --where 'name~THREAD' --sort team:desc,day --fields id",
  "read users --from db --where 'id in 3,9' --where 'team is null' --count",
  "search thread --from db",
];

const ERRORS = [
  "read missing --from db",
  "read users/1 --from db",
  "query 'SELECT nonsense' --from db",
  `write users/3 --content '{"name":"x"}' --from db`,
];

const CHANGES = [
  `write users/1 --content '{"name":"new","price":1.25}' --from db`,
  `write users/1 --content '{"name":"newer"}' --overwrite --from db`,
  "read users/1 --from db",
  "delete users/1 --from db",
];

const [from, limit] = ["db", 2];

const CALLS = [
  ["ls", { from, limit }],
  ...["users", "pairs", "log", "names"].flatMap((path) => [
    ["read", { from, path, limit }],
    ["search", { from, path, text: "thread", limit }],
  ]),
  ["read", { from, path: "users", where: ["team=team 1"], fields: ["name"], limit }],
  ["search", { from, text: "needle", limit }],
  ["describe", { from, max_bytes: 250 }],
];

const V2_CALLS = [
  ["read", { from, path: "users", where: ["day>2024-01-01"], sort: ["team:desc"], limit }],
  ["read", { from, path: "users", sort: ["seen:desc", "price"], limit }],
  ["read", { from, path: "log", sort: ["line:desc"], limit }],
  ["search", { from, text: "thread", limit: 5 }],
];

/** The database at `uri` must hold `SCHEMA`. `placeholder` is its first parameter in a query. */
export async function compareDatabase(t, release, { type, uri, placeholder }) {
  const project = withRelease(release, makeProject({ env: { DATABASE_URL: uri } }));
  await project.old.ok("init");
  const entry = ["--type", type, "--as", from, "--allow", "query,write,delete"];
  await project.old.ok("connect", "DATABASE_URL", ...entry);
  const query = `query 'SELECT name FROM users WHERE id = ${placeholder}' --params [6] --from db`;
  await compareAnswers(t, project, [...ANSWERS, query, ...release === V1 ? [] : V2_ANSWERS]);
  await compareAnswers(t, project, ERRORS, { fails: true });
  await using servers = await serveBoth(project);
  await compareCursors(t, servers, [...CALLS, ...release === V1 ? [] : V2_CALLS]);
  await compareChanges(t, project, CHANGES);
}
