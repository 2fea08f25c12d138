// How views interact with the other verbs and with MCP.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { fixture, gzip, office, pdf, textAt } from "../../support/documents.ts";
import { serveStdio } from "../../support/mcp.ts";
import { allPages, rejects } from "../../support/project.ts";
import { openFiles } from "../../support/views.ts";

const from = "f";
const PLAIN_PDF = pdf([textAt(72, 72, "All ASCII")]);

Deno.test("a view is never written back", async () => {
  const stored = {
    "a.docx": fixture("contract.docx"),
    "a.pdf": PLAIN_PDF,
    "a.html": "<p>One &amp; two",
    "a.csv": "a,b\n1,2\n",
  };
  await using files = await openFiles(stored, { allow: ["write", "delete"] });
  const versionOf = async (path) =>
    (await files.metadata(path, path === "a.csv" ? "rows" : "text")).version;
  for (const path of Object.keys(stored)) {
    const isText = typeof stored[path] === "string";
    const back = { path, content: "# New", if_match: await versionOf(path) };
    for (const more of [{}, { overwrite: true }]) {
      await rejects(
        files.write({ ...back, ...more }),
        isText ? "conflict" : "unsupported_operation",
        /\bviews?\b(?!:)/i,
      );
    }
    await files.project.fails(
      isText ? "conflict" : "unsupported_operation",
      "write",
      path,
      "--from",
      from,
      "--if-match",
      back.if_match,
      { stdin: "# New" },
    );
    if (!isText) await rejects(files.edit({ path, append: "x" }), "unsupported_operation");
    assert.deepEqual(
      Deno.readFileSync(files.project.path("d", path)),
      new Uint8Array(Buffer.from(stored[path])),
    );
  }
  await rejects(files.edit({ path: "new.docx", append: "x" }), "unsupported_operation");
  await files.edit({ path: "a.csv", append: "3,4\n", if_match: await versionOf("a.csv") });
  await files.delete({ path: "a.html", if_match: await versionOf("a.html") });
  await files.write({
    path: "a.docx",
    content: fixture("contract.docx"),
    if_match: await versionOf("a.docx"),
  });
  await files.project.ok("write", "a.pdf", "--from", from, "--if-match", await versionOf("a.pdf"), {
    stdin: PLAIN_PDF,
  });
});

Deno.test("without a view, read returns bytes and a notice, and over MCP a long file's first page is short", async () => {
  const large = office("none", { picture: randomBytes(100_000) });
  await using files = await openFiles({
    "small.docx": fixture("contract.docx"),
    "large.docx": large,
  });
  await using mcp = await serveStdio(files.project);
  const read = (path, more) => mcp.call("read", { path, ...more });
  const small = await read("small.docx");
  assert.equal(small.data.content, fixture("contract.docx").toBase64());
  assert.deepEqual(small.metadata.views, ["text"]);
  assert.match(small.metadata.notice, /view text/);
  const pages = [await read("large.docx")];
  assert.ok(JSON.stringify(pages[0]).length <= 1000);
  for (let cursor; (cursor = pages.at(-1).metadata.next_cursor);) {
    pages.push(await read("large.docx", { cursor }));
  }
  assert.equal(pages.length, 5);
  assert.equal(pages.map(({ data }) => data.content).join(""), large.toBase64());
  for (const more of [{ encoding: "base64" }, { max_bytes: 40_000 }]) {
    assert.ok((await read("large.docx", more)).data.content.length > 39_000);
  }
  const { contents: [{ text }] } = await mcp.client.readResource({ uri: "bridge://f/small.docx" });
  assert.match(text, /^# Supply agreement/);
});

Deno.test("the CLI preserves a CSV file's digits, and --part requires a view", async () => {
  await using files = await openFiles({ "a.csv": "price\n19.90\n" });
  const { stdout } = await files.project.run("read", "a.csv", "--from", from, "--view", "rows");
  assert.match(stdout, /"price": 19.90\n/);
  await files.project.fails("missing_required", "read", "a.csv", "--from", from, "--part", "1");
});

Deno.test("a document's text is cached until the file changes", async () => {
  const long = (word) => pdf([textAt(72, 72, word) + " ".repeat(300_000)]);
  await using files = await openFiles({ "a.pdf": long("first") });
  const jobs = [];
  const { postMessage } = Worker.prototype;
  Worker.prototype.postMessage = function (message, ...rest) {
    if (message.job) jobs.push(message.job);
    postMessage.call(this, message, ...rest);
  };
  try {
    assert.equal((await files.search({ text: "first" })).hits.length, 1);
    assert.equal((await files.search({ text: "other" })).hits.length, 0);
    assert.match(await files.text("a.pdf"), /first/);
    assert.deepEqual(jobs, ["text"]);
    Deno.writeFileSync(files.project.path("d/a.pdf"), long("other"));
    assert.equal((await files.search({ text: "other" })).hits.length, 1);
  } finally {
    Worker.prototype.postMessage = postMessage;
  }
});

Deno.test("lines and tail of a binary document are those of its text view", async () => {
  const log = Array.from({ length: 5000 }, (_, i) => `entry ${i + 1}\n`).join("");
  await using files = await openFiles({
    "a.log.gz": gzip(log),
    "a.pdf": fixture("contract.pdf"),
    "a.docx": fixture("contract.docx"),
  });
  for (const path of ["a.log.gz", "a.pdf", "a.docx"]) {
    for (const range of [{ lines: "1:3" }, { tail: 2 }]) {
      const { data, metadata } = await files.read({ path, ...range });
      assert.deepEqual([data.content, metadata.view], [await files.text(path, range), "text"]);
    }
  }
  const pages = await allPages(files.read, { path: "a.log.gz", lines: "1:5000", max_bytes: 9000 });
  assert.equal(pages.map(({ data }) => data.content).join(""), log);
  assert.equal((await files.read({ path: "a.docx" })).data.type, "binary");
});

Deno.test("limit on a text file adds a notice that points to lines", async () => {
  await using files = await openFiles({ "a.txt": "a\n".repeat(9) });
  const { data, metadata } = await files.read({ path: "a.txt", limit: 5 });
  assert.equal(data.content.length, 18);
  assert.match(metadata.notice, /lines "1:5"/);
});

Deno.test("a search names the formats that it cannot decode", async () => {
  const binary = ["doc", "epub", "msg", "ppt", "zip"].map((extension) => `a.${extension}`);
  await using files = await openFiles({
    ...Object.fromEntries(binary.map((path) => [path, [0xd0, 0xcf, 0, 0, 1, 0, 0, 0, 2]])),
    "a.rtf": "{\\rtf1 Ask M\\'fcller}",
  });
  for (const path of [...binary, "a.rtf"]) {
    const { hits, skipped } = await files.search({ text: "Müller", path });
    assert.partialDeepStrictEqual(skipped, [{ reason: "unsupported", examples: [path] }]);
    assert.ok(!hits.length && skipped[0].suggestion.includes(path.slice(2).toUpperCase()));
  }
  const { hits, skipped } = await files.search({ text: "Ask" });
  assert.deepEqual([hits.length, skipped.reduce((sum, { count }) => sum + count, 0)], [1, 6]);
});
