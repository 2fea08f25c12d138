// Every cursor that a release gave out continues today, with exactly the rest.

import assert from "node:assert/strict";
import { losses, V1, V2 } from "../support/released.ts";
import { compareCursors, cursorOf, joined, pagesOf, serveBoth } from "./compare.ts";
import { releasedProject } from "./fixture.ts";

const limit = 2;
const text = "needle";

const treeCalls = (from, root) => {
  const path = (name) => root ? `${root}/${name}` : name;
  return [
    ["ls", { from, path: root, limit }],
    ["ls", { from, path: root, limit, recursive: true }],
    ["ls", { from, path: root, limit, recursive: true, glob: "*.md" }],
    ["read", { from, path: path("long.txt"), max_bytes: 900 }],
    ["search", { from, path: root, text, limit: 3 }],
  ];
};

const CALLS = [
  ...treeCalls("files"),
  ["ls", { from: "files", limit, glob: "*.md" }],
  ["ls", { from: "files", limit: 1, glob: "a/**" }],
  ["ls", { from: "files", limit, sort: "updated" }],
  ["ls", { from: "files", limit: 3, sort: "updated", recursive: true }],
  ["ls", { from: "files", limit, since: "2023-11-14T22:13:22Z", fields: ["minimal"] }],
  ["read", { from: "files", path: "long.txt", lines: "5:50", max_bytes: 900 }],
  ["read", { from: "files", path: "long.txt", tail: 40, max_bytes: 900 }],
  ["read", { from: "raw", path: "bytes.bin", max_bytes: 1200 }],
  ["read", { from: "raw", path: "wide.txt", max_bytes: 900 }],
  ["read", { from: "raw", path: "legacy.txt", encoding: "latin1", max_bytes: 900 }],
  ["search", { from: "files", text: "ne+dle", regex: true, glob: "*.md", limit: 3 }],
  ["search", { from: "files", text: "line", path: "long.txt", limit: 25 }],
  ["ls", { from: "db", limit: 1 }],
  ...["users", "pairs", "log", "names"].flatMap((path) => [
    ["read", { from: "db", path, limit }],
    ["search", { from: "db", path, text: "thread", limit }],
  ]),
  ["read", { from: "db", path: "users", where: ["team=team 1"], fields: ["name"], limit }],
  ["search", { from: "db", text, limit }],
  ["search", { from: "db", text: "ne+dle", regex: true, limit }],
  ["describe", { from: "db", max_bytes: 150 }],
  ["describe", { from: "db", path: "users", max_bytes: 200 }],
  ["ls", { from: "notes", recursive: true, limit }],
  ["read", { from: "notes", path: "Note 2#Plan", max_bytes: 550 }],
  ["search", { from: "notes", text, limit }],
  ["search", { from: "notes", text: "needle tag:project", limit }],
  ["search", { from: "notes", text: "ne+dle", regex: true, limit }],
  ["describe", { from: "notes", max_bytes: 150 }],
  ["describe", { from: "notes", path: "Note 1", max_bytes: 400 }],
  ...treeCalls("s3"),
  ...treeCalls("gh", "code"),
  ["ls", { from: "gh", path: "issues", limit }],
  ["read", { from: "gh", path: "issues", limit }],
  ["read", { from: "gh", path: "issues/1/comments", limit }],
  ["search", { from: "gh", text, limit: 4 }],
  ["read", { from: "vectors", path: "points", limit }],
  ["search", { from: "vectors", path: "points", vector: [1, 0, 0], limit }],
  ["search", { from: "vectors", like: "points/1", limit }],
  ["search", { text, limit: 17 }],
  ["describe", { max_bytes: 600 }],
];

const office = (path, view, more) => ["read", { from: "office", path, view, ...more }];

const V2_CALLS = [
  ["ls", { from: "files", depth: 2, limit }],
  ["ls", { from: "office", recursive: true, ignored: true, limit }],
  ["search", { from: "files", text, context: 1, limit: 3 }],
  ["search", { from: "office", text: "invoice", ignored: true, limit: 9 }],
  ["read", { from: "db", path: "users", where: ["id>3", "name~thread"], limit }],
  ["read", { from: "db", path: "users", sort: ["team:desc"], limit }],
  ["read", { from: "db", path: "log", sort: ["line"], limit }],
  ["search", { from: "db", text: "thread", limit: 5 }],
  office("letter.docx", "text", { max_bytes: 900 }),
  office("report.pdf", "text", { part: "2:3", max_bytes: 900 }),
  office("old.log.gz", "text", { max_bytes: 1200 }),
  office("sales.csv", "rows", { limit }),
  office("sales.csv", "rows", { where: ["total>10"], sort: ["city", "total:desc"], limit }),
  office("book.xlsx", "rows", { part: "Sales", limit }),
  office("events.jsonl", "rows", { limit }),
  office("sales.parquet", "rows", { limit }),
  ["read", { from: "gh", path: "issues", sort: ["title:desc"], limit }],
  ["search", { from: "meaning", text, semantic: true, path: "work", limit: 20 }],
  ["search", { from: "meaning", like: "Note 2#Plan", path: "work", limit: 20 }],
];

Deno.test("0.1.0: cursors continue with exactly the rest", async (t) => {
  await using project = await releasedProject(V1);
  await using servers = await serveBoth(project);
  const { old, now } = servers;
  await compareCursors(t, servers, CALLS);
  await t.step(
    "a search of a database's names goes on to its rows, and repeats nothing",
    async () => {
      const args = { from: "db", text: "team", limit: 1 };
      const [first, ...others] = await pagesOf(old, "search", args);
      const { hits } = joined(await pagesOf(now, "search", args, cursorOf(first)));
      const rows = [3, 6, 9, 12, 15, 18, 21].map((id) => ({ path: `users/${id}` }));
      assert.deepEqual(losses([...joined(others).hits, ...rows], hits), []);
    },
  );
  await t.step("from one command line to the next", async () => {
    const line = ["read", "users", "--from", "db", "--fields", "id", "--limit", "4"];
    const cursor = cursorOf(await project.old.ok(...line));
    const { data } = await project.now.ok(...line, "--cursor", cursor);
    assert.deepEqual(data.content, [{ id: 15 }, { id: 18 }, { id: 21 }]);
  });
});

Deno.test("0.2.0: cursors continue with exactly the rest", async (t) => {
  await using project = await releasedProject(V2);
  await using servers = await serveBoth(project);
  await compareCursors(t, servers, [...CALLS, ...V2_CALLS]);
  await t.step("a cursor into a view whose text has changed continues, with a notice", async () => {
    Deno.writeTextFileSync(
      project.old.path("office", "m2.html"),
      "<p>東京 m<sup>2</sup>".repeat(200),
    );
    const [tool, args] = office("m2.html", "text", { max_bytes: 900 });
    for (const page of (await pagesOf(servers.old, tool, args)).slice(0, -1)) {
      const [{ data, metadata }] = await pagesOf(servers.now, tool, args, cursorOf(page));
      assert.match(data.content, /^[東京 m^2\n]+$/);
      assert.match(metadata.notice, /may repeat or skip/);
    }
  });
});
