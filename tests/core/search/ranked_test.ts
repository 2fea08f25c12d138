import assert from "node:assert/strict";
import * as fc from "fast-check";
import { BridgeError, defineProvider, openBridge } from "../../../mod.ts";
import { docx, gzip, paragraph, pdf, run, SCAN, textAt } from "../../support/documents.ts";
import { serveStdio } from "../../support/mcp.ts";
import { allPages, makeProject, makeSqlite, rejects, writeFiles } from "../../support/project.ts";
import { sleep } from "../../support/servers.ts";
import { openFiles } from "../../support/views.ts";

const ranked = true;
const places = (hits) => hits.map(({ path, line }) => `${path}:${line}`);
const filler = (lines) =>
  "Lorem ipsum dolor sit amet, consectetur adipiscing elit.\n".repeat(lines);

const HANDBOOK = {
  "leave.md":
    "# Leave\n\nStaff get 25 days of holiday.\n\nParents may take 16 weeks of paid leave.\n",
  "travel.md": "# Travel\n\nBook trains two weeks ahead.\n",
  "office.md": "# Office\n\nThe door code changes monthly.\n",
};

Deno.test("a question finds the passage that answers it, without having every word", async () => {
  await using f = await openFiles(HANDBOOK);
  const text = "How many weeks of leave does a parent get?";
  assert.deepEqual((await f.search({ text })).hits, []);
  const { hits, ...rest } = await f.search({ text, ranked });
  assert.deepEqual([places(hits), rest], [["leave.md:5", "travel.md:3"], {}]);
  assert.equal(hits[0].snippet, "Parents may take 16 weeks of paid leave.");
  assert.deepEqual((await f.search({ text: "travelling", ranked })).names, [
    { from: "f", path: "travel.md" },
  ]);
});

Deno.test("scores are BM25 with k1 = 1.2 and b = 0.75", async () => {
  await using f = await openFiles({ a: "fox fox dog", b: "dog", c: "cat cat cat cat cat" });
  const idf = (frequency) => Math.log(1 + (3 - frequency + 0.5) / (frequency + 0.5));
  const tf = (count, length) => count * 2.2 / (count + 1.2 * (0.25 + 0.75 * length / 3));
  assert.deepEqual(
    (await f.search({ text: "fox dog", ranked })).hits.map(({ score }) => score),
    [idf(1) * tf(2, 3) + idf(2) * tf(1, 3), idf(2) * tf(1, 1)].map((it) => +it.toPrecision(5)),
  );
});

Deno.test("each passage of a long file is a hit, and a long line is one hit", async () => {
  const json = JSON.stringify(
    Array.from({ length: 90_000 }, (_, id) => ({ id, bird: id % 30_000 === 7 ? "kiwi" : "hen" })),
  );
  await using f = await openFiles({
    "a.txt": `${filler(40)}kiwi one\r\n${filler(9000)}kiwi two\n${filler(40)}`,
    "b.json": `\n${json}`,
    "c.txt": new Uint8Array(
      new Uint16Array([..."\ufeffx\rkiwi\r"].map((c) => c.charCodeAt(0))).buffer,
    ),
  });
  const { hits } = await f.search({ text: "kiwis", ranked, context: 1 });
  assert.deepEqual(places(hits).sort(), ["a.txt:41", "a.txt:9042", "b.json:2", "c.txt:2"]);
  assert.match(hits.find(({ path }) => path === "b.json").snippet, /^….{0,190}"kiwi".{0,190}…$/);
  assert.equal(hits.find(({ line }) => line === 9042).context.split("\n")[1], "kiwi two");
});

Deno.test("documents are ranked in their text view, and what was not read is reported", async () => {
  const struck = `<w:r><w:rPr><w:strike/></w:rPr><w:t>${"old words ".repeat(200)}walrus ${
    "old words ".repeat(200)
  }end</w:t></w:r>`;
  await using f = await openFiles({
    "a.pdf": pdf([textAt(72, 700, "Nothing here"), textAt(72, 700, "The walrus sleeps"), SCAN]),
    "b.docx": docx(paragraph("Intro") + `<w:p>${run("Kept ")}${struck}</w:p>`),
    "c.html": "<script>narwhal</script><p>A <b>wal</b>rus\nswims</p>",
    "d.log.gz": gzip("one\nwalrus\n"),
    "e.bin": [0, 1, 2],
    "f.docx": "PK damaged",
    "g.txt": [0x77, 0xe9, 10],
  });
  const { hits, skipped } = await f.search({ text: "walrus page narwhal", ranked });
  const byPath = Object.fromEntries(hits.map((hit) => [hit.path, hit]));
  assert.deepEqual(hits.map(({ path }) => path).sort(), ["a.pdf", "b.docx", "c.html", "d.log.gz"]);
  for (const { path, line, view } of hits) {
    assert.equal(view, "text");
    assert.match(await f.text(path, { lines: `${line}` }), /walrus/);
  }
  assert.equal(byPath["a.pdf"].page, 2);
  assert.match(byPath["b.docx"].snippet, /^…~~[^~]*walrus[^~]*~~…$/);
  assert.deepEqual(skipped.map(({ reason, examples }) => [reason, ...examples]), [
    ["unsupported", "a.pdf"],
    ["binary", "e.bin"],
    ["unreadable", "f.docx"],
    ["encoding", "g.txt"],
  ]);
});

Deno.test("cursors give each hit and each gap once, under any limit and budget", async () => {
  const files = Object.fromEntries(
    Array.from(
      { length: 24 },
      (_, i) => [`${i}.txt`, `${"ant ".repeat(i % 3)}bee\n${filler(20)}`.repeat(1 + i % 2)],
    ),
  );
  await using f = await openFiles({ ...files, "x.bin": [0] });
  const args = { text: "ant bee", ranked };
  const { hits } = await f.search(args);
  assert.equal(new Set(places(hits)).size, 36);
  const property = fc.asyncProperty(
    fc.record({
      limit: fc.integer({ min: 1, max: 40 }),
      max_bytes: fc.integer({ min: 1, max: 3000 }),
      from: fc.constantFrom("f", undefined),
    }),
    async (page) => {
      const pages = await allPages(f.search, { ...args, ...page });
      assert.deepEqual(pages.flatMap(({ hits }) => hits), hits);
      assert.equal(pages.flatMap(({ skipped = [] }) => skipped).length, 1);
    },
  );
  await fc.assert(property, { seed: 31, numRuns: 25 });

  const first = await f.search({ ...args, limit: 10 });
  await rejects(f.search({ text: args.text, cursor: first.next_cursor }), "invalid_cursor");
  // These files change every term's weight, but not the order of a search that has begun.
  writeFiles(f.project.path("d"), { "new1.txt": filler(900), "new2.txt": filler(900) });
  const rest = await f.search({ ...args, cursor: first.next_cursor });
  assert.deepEqual([...first.hits, ...rest.hits], hits);
});

Deno.test("an edit shows in a server's very next search, in a folder and in a vault", async () => {
  const project = makeProject({
    providers: {
      f: { type: "filesystem", uri: "file://./d" },
      v: { type: "obsidian", uri: "obsidian://./d" },
    },
  });
  const write = (word) =>
    writeFiles(project.path("d"), { "a.md": word, "b.docx": docx(paragraph(word), {}, 0) });
  write("start");
  await using mcp = await serveStdio(project);
  for (const word of ["otter", "eagle", "otter", "zebra"]) {
    write(word);
    const { hits } = await mcp.call("search", { text: "otter eagle zebra", ranked });
    assert.deepEqual(hits.map(({ snippet }) => snippet), Array(4).fill(word));
  }
});

Deno.test("files that are excluded or not selected affect neither hits nor scores", async () => {
  const noisy = `paid leave\n${filler(200)}`;
  const args = { text: "paid leave weeks", ranked, limit: 1 };
  await using clean = await openFiles(HANDBOOK);
  await using f = await openFiles({
    ...HANDBOOK,
    ".env": noisy,
    "hr/paid leave weeks.md": noisy,
    "drafts/a.md": noisy,
    "b.txt": noisy,
  }, { exclude: ["hr/"] });
  const filters = { exclude: ["drafts/"], glob: "*.md" };
  await using same = await openFiles({ ...HANDBOOK, "drafts/a.md": "", "b.txt": "" });
  const answer = await f.search({ ...args, ...filters });
  assert.deepEqual(answer, await same.search({ ...args, ...filters }));
  assert.deepEqual(answer.hits, (await clean.search(args)).hits);
  assert.notDeepEqual((await f.search(args)).hits, answer.hits);
});

Deno.test("a large folder gives the same hits through the sandbox's worker and a second read", async () => {
  const line = (i) => `${"heron ".repeat(1 + i % 7)}number${i}\n`;
  const files = Array.from(
    { length: 30 },
    (_, i) => [`d/${i}.txt`, filler(5000) + line(i) + filler(50)],
  );
  const project = makeProject({
    providers: { f: { type: "filesystem", uri: "file://./d" } },
    files: Object.fromEntries(files),
  });
  const { hits, skipped } = await project.ok("search", "herons", "--ranked", "--from", "f");
  assert.deepEqual([hits.length, skipped], [30, undefined]);
  for (const hit of hits) {
    assert.deepEqual([hit.line, hit.snippet], [5001, line(parseInt(hit.path)).trim()]);
  }
  const repeats = hits.map(({ path }) => parseInt(path) % 7);
  assert.deepEqual(repeats, repeats.toSorted((a, b) => b - a));
});

Deno.test("all providers are merged by rank, and one that cannot rank is reported", async () => {
  const project = makeProject({
    providers: {
      a: { type: "filesystem", uri: "file://./a" },
      db: { type: "sqlite", uri: "sqlite://./app.db" },
      b: { type: "obsidian", uri: "obsidian://./b" },
    },
    files: { "a/1": "owl x y", "a/2": "owl owl", "a/3": "owl x y z", "b/1.md": "owl" },
  });
  makeSqlite(project.path("app.db"), "CREATE TABLE owl (id)");
  const { hits, skipped, errors } = await project.ok("search", "owls", "--ranked");
  assert.deepEqual(hits.map(({ from, path }) => from + path), ["a2", "b1.md", "a1", "a3"]);
  assert.deepEqual([skipped.map(({ from, reason }) => [from, reason]), errors], [
    [["db", "unsupported"]],
    undefined,
  ]);
  await project.fails("unsupported_operation", "search", "owls", "--ranked", "--from", "db");
  await project.fails("invalid_value", "search", "?", "--ranked");
  for (const other of ["--regex", "--count", "--semantic"]) {
    await project.fails("argument_conflict", "search", "owl", "--ranked", other);
  }
});

/** Opens a custom provider whose files are read by `textOf`. `open` has those not closed yet. */
async function customFiles(names, textOf, timeout) {
  const open = new Set();
  const type = defineProvider({
    type: "custom",
    schemes: ["custom"],
    verbs: ["ls", "read", "search"],
    reads: "files",
    paths: [],
    resolve: () => ({ settings: {} }),
    open: () => ({
      ls: () => names.map((name) => ({ name, path: name, entry_type: "file" })),
      search: () => [],
      read({ path }) {
        const { text, delay = 0, partial } = textOf(path);
        const content = new TextEncoder().encode(text);
        const bytes = {
          size: content.length,
          read: (at, length) => sleep(delay).then(() => content.subarray(at, at + length)),
          close: () => void open.delete(bytes),
        };
        open.add(bytes);
        return { kind: "file", bytes, metadata: { partial } };
      },
    }),
  });
  const providers = { c: { type: "custom", uri: "custom://x" } };
  const config = { version: "1", name: "t", providers };
  const bridge = await openBridge({ config, providers: [type], timeout });
  const search = (text, more) => bridge.search({ from: "c", text, ranked, limit: 1000, ...more });
  return { search, open, [Symbol.asyncDispose]: () => bridge.close() };
}

Deno.test("a custom provider's files are ranked, and one that fails is reported", async () => {
  await using c = await customFiles(["good", "locked", "part"], (path) => {
    if (path === "locked") throw new BridgeError("provider_error", "No");
    return { text: "lynx", partial: path === "part" || undefined };
  });
  const { hits, skipped } = await c.search("lynx");
  assert.deepEqual(places(hits), ["good:1", "part:1"]);
  assert.deepEqual(skipped.map(({ reason, examples }) => [reason, ...examples]).sort(), [
    ["too_large", "part"],
    ["unreadable", "locked"],
  ]);
  assert.equal(c.open.size, 0);
});

Deno.test("a file that only a later page cannot read is reported there", async () => {
  let fails = false;
  await using c = await customFiles(["a", "b"], (path) => {
    if (fails && path === "b") throw new BridgeError("provider_error", "No");
    return { text: "lynx" };
  });
  const { next_cursor: cursor } = await c.search("lynx", { limit: 1 });
  fails = true;
  const { hits, skipped } = await c.search("lynx", { cursor });
  assert.deepEqual([hits, skipped[0].examples], [[], ["b"]]);
});

Deno.test("the files that there was no time for are counted in skipped", async () => {
  const names = Array.from({ length: 100 }, (_, i) => `${100 + i}`);
  await using c = await customFiles(names, () => ({ text: "lynx", delay: 100 }), 4);
  const { hits, skipped: [late] } = await c.search("lynx");
  assert.ok(hits.length > 0);
  assert.deepEqual([late.reason, late.count, late.examples[0], c.open.size], [
    "too_large",
    100 - hits.length,
    names[hits.length],
    0,
  ]);
});

Deno.test("a file that changes before its snippet is read is reported, not misquoted", async () => {
  let reads = 0;
  await using c = await customFiles(["a", "z"], (path) => ({
    text: path === "a"
      ? `lynx\n${filler(2000)}`.repeat(40)
      : reads++
      ? "puma"
      : `lynx\n${filler(4000)}`,
  }));
  const { hits, skipped } = await c.search("lynx");
  assert.deepEqual([hits.length, skipped[0].examples], [40, ["z"]]);
  assert.match(skipped[0].suggestion, /changed/);
});
