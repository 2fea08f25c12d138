import assert from "node:assert/strict";
import { serveHttp } from "../support/mcp.ts";
import { makeTree, peakOf } from "../support/measure.ts";
import { startPostgres } from "../support/postgres.ts";
import { makeProject, makeSqlite, writeFiles } from "../support/project.ts";

const newProject = (more) =>
  makeProject({
    providers: { files: { type: "filesystem", uri: "file://./data", allow: ["write"] }, ...more },
    files: { "data/small": "old" },
  });

async function within(project, mb, line) {
  const outcome = await peakOf(line, [project.command], { cwd: project.dir });
  assert.ok(outcome.mb < mb, `${line} took ${outcome.mb} MB`);
  return outcome;
}

Deno.test("a search of 100,000 files stays under 200 MB, and obeys its timeout", async () => {
  const project = newProject();
  makeTree(project.path("data"), 100_000, 1000);
  assert.match(
    (await within(project, 200, '"$1" search absent --from files --timeout 300')).stdout,
    /"hits": \[\]/,
  );
  assert.match(
    (await within(project, 200, '"$1" search ab.ent --regex --from files --timeout 300')).stdout,
    /"hits": \[\]/,
  );
  await project.fails("timeout", "search", "absent", "--from", "files", "--timeout", "0.1");
});

Deno.test("a 500 MB write and its read-back stay under 200 MB", async () => {
  const project = newProject();
  const written = await within(
    project,
    200,
    'head -c 500000000 /dev/urandom | tee copy | "$1" write big --from files --timeout 300 && cmp copy data/big',
  );
  assert.equal(written.code, 0, written.stderr);
  using copy = Deno.openSync(project.path("copy"));
  let cursor = "";
  let total = 0;
  do {
    const { data, metadata } = JSON.parse(
      (await within(
        project,
        200,
        `"$1" read big --from files --cursor=${cursor}`,
      )).stdout,
    );
    const page = Buffer.from(data.content, "base64");
    const expected = Buffer.alloc(page.length);
    copy.readSync(expected);
    assert.ok(page.equals(expected));
    total += page.length;
    cursor = metadata.next_cursor;
  } while (cursor);
  assert.equal(total, 5e8);
});

Deno.test("one page of a huge file or table takes the memory of a small one", async () => {
  const server = await startPostgres();
  const rows =
    "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1000000) INSERT INTO huge SELECT i, 'row ' || i FROM n";
  const tables =
    `CREATE TABLE huge (id integer PRIMARY KEY, t text); ${rows}; CREATE TABLE small (id integer PRIMARY KEY, t text); CREATE VIEW unkeyed AS SELECT * FROM huge`;
  await server.sql(tables);
  const project = newProject({
    pg: { type: "postgres", uri: server.uri() },
    lite: { type: "sqlite", uri: "sqlite://./a.db" },
  });
  makeSqlite(project.path("a.db"), tables);
  writeFiles(project.dir, { "data/huge": "text\n".repeat(20_000) });
  Deno.truncateSync(project.path("data/huge"), 2 ** 30);
  for (
    const [from, paths] of [["files", ["huge"]], ["pg", ["huge", "unkeyed"]], ["lite", [
      "huge",
      "unkeyed",
    ]]]
  ) {
    const read = (path) => `"$1" read ${path} --from ${from} --max-bytes 40000`;
    await within(project, 200, read("small"));
    const { mb } = await within(project, 200, read("small"));
    for (const path of paths) {
      assert.match((await within(project, mb + 15, read(path))).stdout, /next_cursor/);
    }
  }
  await server.stop();
});

Deno.test("sorting outside a database keeps one page in memory, not the table", async () => {
  const script = `
    import { bridgeOf } from "${import.meta.resolve("../support/plain.ts")}";
    async function* rows() {
      for (let start = 0; start < 1e6; start += 1000) {
        yield Array.from({ length: 1000 }, (_, i) => {
          const id = start + i;
          return { value: { id, kind: id % 2, text: String(id).repeat(40) }, position: id };
        });
      }
    }
    const bridge = await bridgeOf({ p: { read: () => ({ kind: "rows", rows: rows() }) } }, 300);
    const args = { from: "p", path: "t", sort: "kind,id:desc", limit: 1e6, max_bytes: 40000 };
    const first = await bridge.read(args);
    const second = await bridge.read({ ...args, cursor: first.metadata.next_cursor });
    const ids = [first, second].flatMap(({ data }) => data.content.map(({ id }) => id));
    console.log(ids.length > 200 && ids.every((id, i) => id === 999998 - 2 * i));`;
  const config = new URL("../deno.json", import.meta.url).pathname;
  const args = [Deno.execPath(), "eval", "--config", config, script];
  const { stdout, stderr, mb } = await peakOf('"$@"', args);
  assert.equal(stdout, "true\n", stderr);
  assert.ok(mb < 200, `It took ${mb} MB`);
});

Deno.test("an edit with 4,000,000 replacements in a 28 MB file takes a small multiple of its size", async () => {
  const project = newProject();
  const row = "100001;Ada Lovelace;Lisbon;2026-01-31;12.50;paid;x;y;z\n";
  for (const text of [row.repeat(500_000), row.trim().repeat(500_000)]) {
    writeFiles(project.dir, { "data/a.csv": text });
    const edit = `"$1" edit a.csv --from files --old ';' --new , --timeout 300`;
    assert.equal(JSON.parse((await within(project, 250, edit)).stderr).error.details.count, 4e6);
    const { status, truncated } = JSON.parse((await within(project, 400, `${edit} --all`)).stdout);
    assert.deepEqual([status, truncated], ["updated", true]);
    assert.ok(project.text("data/a.csv") === text.replaceAll(";", ","));
  }
});

Deno.test("each limit gives a specific error, under a memory cap", async () => {
  const project = newProject({ db: { type: "sqlite", uri: "sqlite://./a.db", allow: ["query"] } });
  makeSqlite(project.path("a.db"), "CREATE TABLE t (a)");
  const bomb = Array.from(
    { length: 40 },
    (_, i) => `a${i + 1}: &a${i + 1} [${`*a${i}, `.repeat(9)}]`,
  ).join("\n");
  writeFiles(project.dir, {
    "bomb.yaml": `a0: &a0 x\n${bomb}`,
    "huge.yaml": "",
    "data/deep.json": "[".repeat(2e6) + "]".repeat(2e6),
    // Without a "b", the line would be ruled out before the expression runs.
    "data/a": `${"a".repeat(80)}!b`,
  });
  Deno.truncateSync(project.path("huge.yaml"), 2 ** 32);
  // A cap on writable memory. V8 counts 512 MB against it for each thread, touched or not.
  const cap = "ulimit -d 1500000";
  const cases = [
    ['"$1" status --config huge.yaml', /limit_exceeded[^]*1 MiB/],
    ['"$1" status --config bomb.yaml', /limit_exceeded[^]*alias/],
    [
      'head -c 1100000000 /dev/zero | "$1" write big --from files --timeout 300',
      /limit_exceeded[^]*1 GiB/,
    ],
    ['"$1" read t --from db --limit 1000001', /limit_exceeded[^]*1,000,000/],
    ['"$1" read deep.json --from files | tail -c 400', /deeper than 512/],
    ['"$1" search "(a*)*b" --regex --from files --path a --timeout 1', /"timeout"/],
  ];
  for (const [line, expected] of cases) {
    const { stdout, stderr } = await within(project, 200, `${cap}; ${line}`);
    assert.match(stdout + stderr, expected, line);
  }
  assert.deepEqual([...Deno.readDirSync(project.path("data"))].map(({ name }) => name).sort(), [
    "a",
    "deep.json",
    "small",
  ]);

  writeFiles(project.dir, { capped: `#!/bin/bash\n${cap}; exec "${project.command}" "$@"` });
  Deno.chmodSync(project.path("capped"), 0o755);
  await using server = await serveHttp(project, { command: project.path("capped") });
  for (const [size, limit] of [[2 ** 20 + 1, /statement.*1 MiB/], [2 ** 24, /body.*16 MiB/]]) {
    const { status, json } = await server.post("query", {
      from: "db",
      statement: "x".repeat(size),
    });
    assert.deepEqual([status, limit.test(json.error.message)], [413, true]);
  }
});
