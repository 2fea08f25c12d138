import assert from "node:assert/strict";
import * as fc from "fast-check";
import { folder, from, paths } from "../../support/folder.ts";
import { allPages, rejects, writeFiles } from "../../support/project.ts";

Deno.test("files: text is decoded by its BOM or a given encoding, never by guessing", async () => {
  const cafe = [0x43, 0x61, 0x66, 0xe9];
  const files = {
    "le.txt": [0xff, 0xfe, 0x68, 0, 0x69, 0],
    "be.txt": [0xfe, 0xff, 0, 0x68, 0, 0x69],
    "bom.md": [0xef, 0xbb, 0xbf, 0x68, 0x69],
    bin: [0, 1, 0xff, 0xfe],
    empty: "",
    "legacy.csv": cafe,
    "late.txt": [...new Uint8Array(40_000).fill(0x61), 0xe9],
    "exact.json": '{"n": 9007199254740993, "price": 19.90}',
    "bad.json": "{nope",
    "deep.json": "[".repeat(600) + "]".repeat(600),
  };
  const project = folder(files);
  await using bridge = await project.open();
  const read = (path, more) => bridge.read({ from, path, ...more });
  for (
    const [path, encoding] of [["le.txt", "utf-16le"], ["be.txt", "utf-16be"], [
      "bom.md",
      undefined,
    ]]
  ) {
    const { data, metadata } = await read(path);
    assert.deepEqual([data, metadata.encoding], [{ type: "text", content: "hi" }, encoding]);
  }
  assert.deepEqual(paths((await bridge.search({ from, text: "HI" })).hits), [
    "be.txt",
    "bom.md",
    "le.txt",
  ]);
  assert.partialDeepStrictEqual(await read("bom.md"), {
    metadata: { source: "filesystem", content_type: "text/markdown", size: 5 },
  });
  const bin = await read("bin");
  assert.deepEqual(bin.data, { type: "binary", content: "AAH//g==", encoding: "base64" });
  assert.deepEqual([bin.metadata.content_type, bin.metadata.notice], [
    "application/octet-stream",
    undefined,
  ]);
  assert.partialDeepStrictEqual(await read("empty"), {
    data: { type: "text", content: "" },
    metadata: { content_type: "text/plain" },
  });
  for (const path of ["legacy.csv", "late.txt"]) {
    const { data, metadata } = await read(path);
    assert.equal(data.type, "binary");
    assert.match(metadata.notice, /windows-1252/);
  }
  assert.equal((await read("legacy.csv", { encoding: "windows-1252" })).data.content, "Café");
  assert.match((await bridge.search({ from, text: "caf" })).hits[0].notice, /U\+FFFD/);
  await rejects(read("legacy.csv", { encoding: "klingon" }), "invalid_value");
  assert.match(
    (await project.run("read", "exact.json", "--from", from, "-J")).stdout,
    /"json","content":\{"n":9007199254740993,"price":19.90\}/,
  );
  assert.equal((await read("exact.json")).data.content.price, 19.9);
  for (const path of ["bad.json", "deep.json"]) {
    const { data, metadata } = await read(path);
    assert.deepEqual([data, !!metadata.notice], [{ type: "text", content: files[path] }, true]);
  }

  await using keyed = await folder({ "a.csv": cafe, "b.csv": "Café" }, { encoding: "latin1" })
    .open();
  for (const path of ["a.csv", "b.csv"]) {
    assert.equal((await keyed.read({ from, path })).data.content, "Café");
  }
  assert.equal((await keyed.search({ from, text: "CAFÉ" })).hits.length, 2);
});

Deno.test("files: following cursors at any budget returns the exact file", async () => {
  const project = folder({});
  await using bridge = await project.open();
  const texts = fc.string({
    unit: fc.constantFrom("a", "\n", '"', "\u0001", "é", "語", "😀", "\ufeff"),
    maxLength: 900,
    size: "max",
  });
  const budgets = fc.oneof(fc.integer({ min: 1, max: 80 }), fc.integer({ min: 300, max: 1500 }));
  const forms = fc.constantFrom("utf8", "utf16le", "binary");
  await fc.assert(
    fc.asyncProperty(texts, forms, budgets, async (text, form, max_bytes) => {
      const bytes = form === "binary"
        ? Buffer.from(`\0${text}`)
        : Buffer.from(`\ufeff${text}`, form);
      writeFiles(project.dir, { "data/f": bytes });
      const pages = await allPages(bridge.read, { from, path: "f", max_bytes });
      const contents = pages.map(({ data }) => data.content);
      if (form === "binary") {
        assert.deepEqual(Buffer.concat(contents.map((part) => Buffer.from(part, "base64"))), bytes);
      } else {assert.deepEqual([contents.join(""), contents.every((part) => part.isWellFormed())], [
          text,
          true,
        ]);}
      if (max_bytes >= 500) {
        for (const page of pages) assert.ok(Buffer.byteLength(JSON.stringify(page)) <= max_bytes);
      }
    }),
    { seed: 11, numRuns: 80 },
  );
});

Deno.test("files: lines and tail, also across pages and in UTF-16", async () => {
  const text = Array.from({ length: 60_000 }, (_, i) => `${i + 1} \u0a0a\n`).join("");
  await using bridge = await folder({
    a: text,
    b: Buffer.from(`\ufeff${text}`, "utf16le"),
    c: "x\r\ny",
  }).open();
  const read = async (path, more) =>
    (await allPages(bridge.read, { from, path, ...more })).map(({ data }) => data.content).join("");
  const lines = text.split(/(?<=\n)/);
  for (const path of ["a", "b"]) {
    assert.equal(
      await read(path, { lines: "50000:50200", max_bytes: 600 }),
      lines.slice(49_999, 50_200).join(""),
    );
    assert.equal(await read(path, { tail: 40_000 }), lines.slice(-40_000).join(""));
    assert.equal(await read(path, { lines: "70000:" }), "");
  }
  assert.deepEqual([
    await read("c", { tail: 1 }),
    await read("c", { tail: 9 }),
    await read("c", { tail: 0 }),
    await read("c", { lines: "1" }),
  ], ["y", "x\r\ny", "", "x\r\n"]);
  assert.deepEqual((await bridge.search({ from, text: "59999 " })).hits.map(({ line }) => line), [
    59_999,
    59_999,
  ]);
  for (const lines of ["5:2", "0:3", "x", ""]) await rejects(read("c", { lines }), "invalid_value");
  await rejects(read("c", { where: ["a=b"] }), "invalid_value");
});

Deno.test("files: a 1 GB file can be paged and tailed, and a 5 MB line searched", async () => {
  const project = folder({
    "line.txt": `${"x".repeat(5e6)}needle${"x".repeat(2e6)}needle\nneedle`,
  });
  const path = project.path("data/huge.log");
  Deno.writeTextFileSync(path, "line\n".repeat(50_000));
  Deno.truncateSync(path, 2 ** 30);
  Deno.writeTextFileSync(path, "\nlast\n", { append: true });
  const { metadata } = await project.ok("read", "huge.log", "--from", from, "--max-bytes", "4000");
  assert.deepEqual([metadata.size, metadata.truncated], [2 ** 30 + 6, true]);
  assert.equal(
    (await project.ok("read", "huge.log", "--from", from, "--tail", "1")).data.content,
    "last\n",
  );
  const { hits } = await project.ok("search", "needle", "--from", from, "--glob", "*.txt");
  assert.deepEqual(
    hits.map(({ line, snippet }) => [line, snippet.includes("needle"), snippet.length < 210]),
    [[1, true, true], [2, true, true]],
  );
});

Deno.test("files: a cursor follows a log that grows, but not a file that was rewritten", async () => {
  const project = folder({ log: "a".repeat(2000) });
  await using bridge = await project.open();
  const cursor = (await bridge.read({ from, path: "log", max_bytes: 1000 })).metadata.next_cursor;
  Deno.writeTextFileSync(project.path("data/log"), "end", { append: true });
  assert.match((await bridge.read({ from, path: "log", cursor })).data.content, /^a+end$/);
  for (const content of [`${"a".repeat(1200)}b${"a".repeat(799)}`, "b".repeat(3000), "a"]) {
    writeFiles(project.dir, { "data/log": content });
    await rejects(
      bridge.read({ from, path: "log", cursor }),
      "invalid_cursor",
      /rewritten|\bchanged|modified/,
    );
  }
});

Deno.test("files: the installed command explains why text was returned as binary", async () => {
  const sentence = "Заказ оплачен и отправлен покупателю. ".repeat(4);
  const cyrillic = Array.from(
    sentence,
    (char) => char > "z" ? char.charCodeAt(0) - 0x350 : char.charCodeAt(0),
  );
  const project = folder({
    cyrillic,
    stray: [...Buffer.from("Zoë\nSão Köln"), 0xff, 10],
    nul: `${"padded ".repeat(9)}\0`,
  });
  const read = (...args) => project.ok("read", ...args, "--from", from);
  assert.match((await read("cyrillic")).metadata.notice, /windows-1251.*Заказ/);
  assert.equal((await read("cyrillic", "--encoding", "windows-1251")).data.content, sentence);
  assert.match((await read("stray")).metadata.notice, /line 2\b/);
  assert.match((await read("nul")).metadata.notice, /NUL.*utf-8/);
  assert.equal((await read("nul", "--encoding", "utf-8")).data.type, "text");
});
