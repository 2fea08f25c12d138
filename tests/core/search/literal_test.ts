import assert from "node:assert/strict";
import { docx, gzip, paragraph } from "../../support/documents.ts";
import { makeProject, rejects } from "../../support/project.ts";
import { openFiles } from "../../support/views.ts";

const LEASE = "The tenant’s fee is non\u2011refundable — “as agreed”.";
const TYPED = ["tenant's", "non-refundable", '"as', "TENANT'S", 'agreed".'];

Deno.test("straight quotes and hyphens match their typographic forms, in folders and vaults", async () => {
  await using bridge = await makeProject({
    providers: {
      f: { type: "filesystem", uri: "file://./d" },
      v: { type: "obsidian", uri: "obsidian://./d" },
    },
    files: { "d/a.md": `x\n${LEASE}`, "d/b.docx": docx(paragraph(LEASE)), "d/tenant’s.png": "" },
  }).open();
  for (const text of [...TYPED, "-", "tenant’s"]) {
    const { hits } = await bridge.search({ text });
    assert.deepEqual(hits.map(({ snippet }) => snippet), Array(4).fill(LEASE), text);
  }
  assert.equal((await bridge.search({ text: "tenant's" })).names.length, 2);
  assert.equal((await bridge.search({ from: "v", text: "match-case:tenant's" })).hits.length, 2);
  assert.deepEqual((await bridge.search({ text: "tenant's", regex: true })).hits, []);
});

Deno.test("a typographic form is found only as typed, and an unknown encoding is reported", async () => {
  await using f = await openFiles({ "a.txt": "it's", "b.txt": [0x69, 0x74, 0x92, 0x73] });
  assert.deepEqual((await f.search({ text: "it’s", path: "a.txt" })).hits, []);
  assert.partialDeepStrictEqual((await f.search({ text: "it's" })).skipped, [
    { reason: "encoding", examples: ["b.txt"] },
  ]);
});

Deno.test("an edit needs the exact quotes, and its error quotes the line that has them", async () => {
  const long = `${"Some words. ".repeat(40)}${LEASE}`;
  await using f = await openFiles({
    "a.md": `The tenants fee\n\n${LEASE}\n`,
    "b.md": `The tenants\n${long}\n`,
  }, { allow: ["write"] });
  for (const old of TYPED) {
    const { details } = await rejects(f.edit({ path: "a.md", old, new: "x" }), "conflict");
    assert.deepEqual(details.nearest, { line: 3, text: LEASE });
  }
  const { details } = await rejects(
    f.edit({ path: "b.md", old: "tenant's", new: "x" }),
    "conflict",
  );
  assert.deepEqual(details.nearest, { line: 2, text: LEASE.slice("The ".length) });
});

Deno.test("a long line with several matches has a notice with their number", async () => {
  const json = (length) =>
    JSON.stringify(Array.from({ length }, (_, id) => ({ id, state: id % 3 ? "ok" : "failed" })));
  await using f = await openFiles({
    "a.json": json(300),
    // Longer than the chunks in which a line is searched.
    "b.json": `${json(150_000)}\nfailed`,
    "c.txt": `failed failed\n${"x".repeat(300)} failed`,
  });
  for (const args of [{ text: "failed" }, { text: 'fail\\w+"?', regex: true }]) {
    const { hits } = await f.search(args);
    assert.deepEqual(
      hits.map(({ path, line, notice }) => [path, line, notice?.match(/has (\d+) matches/)[1]]),
      [
        ["a.json", 1, "100"],
        ["b.json", 1, "50000"],
        ["b.json", 2, undefined],
        ["c.txt", 1, undefined],
        ["c.txt", 2, undefined],
      ],
    );
    assert.deepEqual(Object.keys(hits[0]), ["from", "path", "line", "snippet", "notice"]);
  }
  const optional = await f.search({ text: "(failed)?", regex: true, path: "a.json" });
  assert.match(optional.hits[0].notice, /has 100 matches/);
});

Deno.test("a line that is searched in chunks gets no count if its matches were not counted", async () => {
  const line = `${"failed ".repeat(20_000)}${"ok ".repeat(400_000)}`.repeat(3);
  await using bridge = await makeProject({
    providers: {
      f: { type: "filesystem", uri: "file://./d" },
      v: { type: "obsidian", uri: "obsidian://./d" },
    },
    files: { "d/a.log.gz": gzip(line) },
  }).open();
  for (
    const args of [{ from: "f", text: "fail.*?d", regex: true }, { from: "v", text: "failed" }]
  ) {
    const { hits } = await bridge.search(args);
    assert.deepEqual(hits.map(({ line, notice }) => [line, notice]), [[1, undefined]]);
  }
});
