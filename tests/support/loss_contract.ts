// The provider contract's tests that nothing is lost or silently omitted.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { serveStdio } from "./mcp.ts";
import { allPages, rejects } from "./project.ts";

const from = "it";

/**
 * Tests that search finds or reports everything. Each item of `planted` has the planted `text`,
 * optional `args`, and the expected result of a search from the root: a `hit` at that path, a file
 * in `names`, or a `skipped` reason with that `example`. With `secret`, the location is excluded,
 * and that name must not appear in any response.
 */
export function gapContract(test, { planted }) {
  test("a word in any kind of location is found, or the location is reported as skipped", async (bridge) => {
    assert.ok(planted.length >= 2);
    for (const { text, args, hit, names, skipped, example, secret } of planted) {
      const pages = await allPages(bridge.search, { from, text, ...args });
      const all = (key) => pages.flatMap((page) => page[key] ?? []);
      const shown = `${text}: ${JSON.stringify(pages)}`;
      if (hit) assert.ok(all("hits").some(({ path }) => path === hit), shown);
      else if (names) assert.ok(pages[0].names?.some(({ path }) => path === names), shown);
      else if (secret) assert.ok(!JSON.stringify(pages).includes(secret), shown);
      else {
        const entry = all("skipped").find(({ reason, examples }) =>
          reason === skipped && (!example || examples.includes(example))
        );
        assert.ok(entry?.from === from && entry.count > 0 && entry.suggestion, shown);
        assert.ok(entry.examples.length <= 3);
      }
    }
  });
}

/** Tests a provider that writes files. `test` allows `write` and `delete`, and `path` is unused. */
export function editContract(test, path) {
  const bytesAt = async (bridge) =>
    (await bridge.read({ from, path, encoding: "base64" })).data.content;
  const utf16 = (text) => Buffer.from(`\ufeff${text}`, "utf16le").toString("base64");
  const clearing = (title, work) =>
    test(title, async (bridge, project) => {
      try {
        await work(bridge, project);
      } finally {
        await bridge.delete({ from, path }).catch(() => {});
      }
    });

  clearing("edit and write keep a file's encoding, BOM and line endings", async (bridge) => {
    const content = utf16("één\r\ntwo\r\n");
    const first = await bridge.write({ from, path, content, encoding: "base64" });
    const change = { from, path, old: "één\ntwo", new: "$& one\n2" };
    const dry = await bridge.edit({ ...change, dry_run: true });
    assert.deepEqual([dry.status, await bytesAt(bridge)], ["dry_run", content]);
    const edited = await bridge.edit({ ...change, if_match: first.version });
    assert.deepEqual([edited.status, edited.path, edited.diff], ["updated", path, dry.diff]);
    assert.equal(await bytesAt(bridge), utf16("$& one\r\n2\r\n"));
    await rejects(bridge.edit({ from, path, append: "x", if_match: first.version }), "conflict");
    await bridge.write({ from, path, content: "drie", if_match: edited.version });
    assert.equal(await bytesAt(bridge), utf16("drie"));
  });

  clearing(
    "concurrent edits from several processes are each applied once",
    async (bridge, project) => {
      const pinned = await project.pin();
      await using mcp = await serveStdio(project);
      const writers = [
        (append) => project.ok("edit", path, "--from", from, "--append", append),
        (append) => pinned.ok("edit", path, "--from", from, "--append", append),
        (append) => mcp.call("edit", { from, path, append }),
        (append) => bridge.edit({ from, path, append }),
      ];
      const lines = Array.from({ length: 16 }, (_, i) => `line ${i}\n`);
      const results = await Promise.all(lines.map((line, i) => writers[i % writers.length](line)));
      const { data } = await bridge.read({ from, path });
      assert.deepEqual(data.content.split(/(?<=\n)/).sort(), lines.toSorted());
      assert.equal(results.filter(({ status }) => status === "created").length, 1);
    },
  );

  clearing(
    "a server does not replace a file that it has returned only partly",
    async (bridge, project) => {
      const content = "0123456789abcde\n".repeat(4000);
      await bridge.write({ from, path, content });
      await using mcp = await serveStdio(project);
      const { data, metadata } = await mcp.call("read", { from, path });
      assert.equal(metadata.partial, true);
      const back = { from, path, content: `${data.content}more\n`, if_match: metadata.version };
      assert.match((await mcp.fails("conflict", "write", back)).suggestion, /edit/);
      await mcp.call("edit", { from, path, append: "more\n", if_match: metadata.version });
      assert.equal((await bridge.read({ from, path })).data.content, `${content}more\n`);
    },
  );
}
