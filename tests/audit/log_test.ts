// Reading the audit log.

import assert from "node:assert/strict";
import stringWidth from "string-width";
import { tableView } from "../../src/cli/table.ts";
import { audited, checkpoint } from "../support/audit.ts";
import { makeProject, writeFiles } from "../support/project.ts";
import { check, from as textOf } from "../support/properties.ts";

const from = "files";
const today = () => `.bridge/calls-${new Date().toISOString().slice(0, 10)}.jsonl`;
const paths = (calls) => calls.map((it) => it.arguments.path);

Deno.test("log is newest first, filters by time, and says when it left calls out", async () => {
  const project = audited();
  assert.deepEqual(await project.ok("log"), { calls: [] });
  await using bridge = await project.open();
  // Long enough that lines span the blocks in which the log is read.
  const read = (i) =>
    bridge.read({ from, path: `${i}`, where: ["é".repeat(i * 2000)] }).catch(() => {});
  for (let i = 0; i < 103; i++) await read(i);
  const since = await checkpoint();
  for (const i of [103, 104]) await read(i);
  const all = Array.from({ length: 105 }, (_, i) => `${104 - i}`);
  for (
    const [flags, count, truncated] of [
      [[], 100, true],
      [["--limit", "105"], 105, undefined],
      [["--since", "1h"], 105, undefined],
      [["--since", since], 2, undefined],
      [["--since", since, "--limit", "1"], 1, true],
    ]
  ) {
    const result = await project.ok("log", ...flags);
    assert.deepEqual([paths(result.calls), result.truncated], [all.slice(0, count), truncated]);
    assert.equal(result.warning, undefined);
  }
  assert.match((await project.ok("log", "--since", "40d", "--limit", "1")).warning, /30 days/);
  assert.match(await project.ok("log", "--limit", "1", "--format", "table"), /Older calls/);
  await project.fails("invalid_value", "log", "--since", "yesterday");
});

Deno.test("a torn last line is reported, and costs no later record", async () => {
  const project = audited();
  await using bridge = await project.open();
  const read = (path) => bridge.read({ from, path }).catch(() => {});
  await read("first");
  const line = project.text(today());
  const expected = ["first"];
  for (const length of [1, 30, line.length - 3]) {
    Deno.writeTextFileSync(project.path(today()), line.slice(0, length), { append: true });
    const { calls, warning } = await project.ok("log");
    assert.deepEqual(paths(calls), expected);
    assert.match(warning, new RegExp(`Skipped ${expected.length} incomplete`));
    expected.unshift(`after ${length}`);
    await read(expected[0]);
    assert.deepEqual(paths(await project.log()), expected);
  }
});

Deno.test("log and undo need the audit key, and only the bridge command has them", async () => {
  const plain = makeProject({ providers: {} });
  const project = audited();
  const pinned = await project.pin();
  for (const command of [["log"], ["undo", "--since", "1h"]]) {
    assert.match(
      (await plain.fails("config_parse_error", ...command)).suggestion,
      /audit: \.bridge/,
    );
    await pinned.fails("sandbox_denied", ...command);
  }
  const [{ verb, client, outcome }] = await project.log();
  assert.deepEqual([verb, client, outcome], ["undo", "bridge-test", "sandbox_denied"]);
});

Deno.test("a folder in format version 1 is read, and its changes can be undone", async () => {
  const project = audited({ keys: { audit_days: 100_000 }, files: { "data/a.txt": "new" } });
  Deno.chmodSync(project.path("data/a.txt"), 0o644);
  const id = "mwlvwy80a1b2c3";
  const start = `{"id":"${id}","time":"2026-11-18T08:54:00.000Z","via":"cli","verb":"write",` +
    '"from":"files","arguments":{"path":"a.txt","overwrite":true}';
  const state = (sha256) => `{"sha256":"${sha256}","size":3,"mode":420}`;
  const old = state("cba06b5736faf67e54b07b561eae94395e774c517a7d910a54369e1263ccfbd4");
  const now = state("11507a0e2f5e69d5dfa40a62a1bd7b6ee57e6bcd85c67c9b8431b36fff21c437");
  writeFiles(project.path(".bridge"), {
    "bridge-audit.json": '{"version":1}\n',
    "calls-2026-11-18.jsonl": `${start},"outcome":"unknown","undoable":true}\n` +
      `${start},"outcome":"ok","status":"updated","path":"a.txt","undoable":true}\n`,
    [`changes-2026-11-18/${id}.jsonl`]:
      `{"path":"a.txt","before":${old},"after":${now},"index":0,` +
      '"time":"2026-11-18T08:54:00.004Z","from":"files","target":"../data","content":1}\n',
    [`changes-2026-11-18/${id}.1`]: "old",
  });
  assert.deepEqual((await project.log()).map((it) => [it.id, it.status]), [[id, "updated"]]);
  await project.ok("undo", id);
  assert.equal(project.text("data/a.txt"), "old");
});

const FAKE = "12:00:00  mwlvyww0zzzzzz  bridge  delete  db  deleted";

Deno.test("the table shows a path or a statement on its own line, without control sequences", async () => {
  const project = audited();
  const text = `x\n${FAKE}\r\x1b[2J\x1b]0;t\x07\x9b1A\u2028\u202e\u200b${" ".repeat(200)}${FAKE}`;
  await project.run("query", text, "--from", from);
  await project.run("read", text, "--from", text);
  const lines = (await project.ok("log", "--format", "table")).trimEnd().split("\n");
  assert.equal(lines.length, 4);
  assert.ok(lines.every((line) => /^[ -~…]*$/.test(line) && !line.includes(FAKE)));
  assert.ok(lines.slice(2).every((line) => line.includes(String.raw`\r\u001b[2J`)));
});

Deno.test("on a terminal, no text can start a line or overflow one", () => {
  const hostile = textOf(
    ..."\n\r\t\x1b\x9b\u00a0\u2800\u3164\u202e\u0301界😀→",
    FAKE,
    " ".repeat(70),
  );
  const widths = textOf("a", "b").map((text) => 40 + text.length * 10);
  check([hostile, hostile, widths], (one, other, width) => {
    const call = {
      id: "mwlvyww0a1b2c3",
      time: "2026-11-18T08:54:00.000Z",
      via: "mcp",
      client: one,
      verb: other,
      from: one,
      outcome: "ok",
      arguments: { statement: one, where: [other], [other]: one },
    };
    const lines = tableView("log", { calls: [call] }, { width, colour: false }).split("\n");
    for (const line of lines) {
      assert.ok(stringWidth(line) <= width, line);
      assert.doesNotMatch(line, /[\p{C}\u00a0\u2800\u3164]/u);
    }
    const starts = lines.filter((line) => /^\S/.test(line)).map((line) => line.split(" ")[0]);
    assert.deepEqual(starts, ["time", "2026-11-18", "08:54:00"]);
  });
});
