// The project, database and peers that every section measures.

import { startPostgres } from "../support/postgres.ts";
import { makeProject } from "../support/project.ts";
import { installPeers } from "./harness.ts";

export const HEADERS = "/usr/include";
export const postgres = await startPostgres();
export const project = makeProject({
  providers: {
    files: { type: "filesystem", uri: "file://./data", allow: ["query"] },
    db: { type: "postgres", uri: postgres.uri() },
    headers: { type: "filesystem", uri: `file://${HEADERS}` },
  },
  files: {
    "data/4k.txt": "All work and no play makes a dull benchmark of sixty-four bytes\n".repeat(64),
    "empty.js": "",
  },
});
export const pinned = (await project.pin()).command;
export const peers = await installPeers();
export const inProject = { cwd: project.dir };
export const read4k = { from: "files", path: "4k.txt" };
export const readText = ["read_text_file", { path: project.path("data/4k.txt") }];

export async function makeTable(name, count) {
  await postgres.sql(
    `CREATE TABLE ${name} (id bigint PRIMARY KEY, name text, email text, total numeric(10, 2), paid boolean, created_at timestamptz);
    INSERT INTO ${name} SELECT i, 'User ' || i, 'user' || i || '@example.test', i * 0.37, i % 3 = 0, timestamptz '2026-01-01' + i * interval '1 s'
    FROM generate_series(1, ${count}) i`,
  );
  await postgres.sql(`VACUUM ANALYZE ${name}`);
}
