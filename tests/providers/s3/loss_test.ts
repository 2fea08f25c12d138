// On the fake store: writes lose and repeat nothing, and a search reports everything it skips.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { brotliCompressSync, gzipSync } from "node:zlib";
import { MAYBE_APPLIED } from "../../../src/kit/changes.ts";
import { fakeS3, s3Error } from "../../support/fake_s3.ts";
import { editContract } from "../../support/loss_contract.ts";
import { allPages, makeProject, rejects } from "../../support/project.ts";

const maybeApplied = RegExp(RegExp.escape(MAYBE_APPLIED));
const from = "it";
const MiB = 2 ** 20;
const paths = (items) => items.map(({ path }) => path);
const gapsOf = (pages) =>
  pages.flatMap(({ skipped = [] }) => skipped).map((
    { reason, count, examples },
  ) => [reason, count, ...examples]);

/** `work` may set `store.intercept`. */
function test(title, content, work, { keys, timeout, pageSize } = {}) {
  Deno.test(`s3: ${title}`, async () => {
    const intercept = (request) => store.intercept?.(request);
    await using store = fakeS3(content, { intercept, pageSize });
    const project = makeProject({ providers: { [from]: { ...store.entry, ...keys } } });
    await using bridge = await project.open({ timeout });
    await work(bridge, store, project);
  });
}

editContract(
  (title, work) => test(title, {}, (bridge, _, project) => work(bridge, project)),
  "notes/a.txt",
);

const PROPERTIES = {
  "content-type": "text/x-own",
  "cache-control": "no-store",
  "x-amz-meta-owner": "ada",
  "x-amz-storage-class": "STANDARD_IA",
  "x-amz-server-side-encryption": "aws:kms",
  "x-amz-server-side-encryption-aws-kms-key-id": "arn:aws:kms:eu-west-1:1:key/k",
  "x-amz-server-side-encryption-bucket-key-enabled": "true",
};

for (const size of [1, 6 * MiB]) {
  test(`an edit of ${size} bytes keeps the storage class and the encryption`, {
    x: "a".repeat(size),
  }, async (bridge, { properties }) => {
    properties.set("x", PROPERTIES);
    assert.equal((await bridge.edit({ from, path: "x", append: "b" })).warning, undefined);
    assert.deepEqual(properties.get("x"), PROPERTIES);
  });
}

test("Content-Encoding is kept only for content that is compressed", {
  x: gzipSync("one"),
}, async (bridge, { properties }) => {
  properties.set("x", { "content-encoding": "gzip" });
  const replace = async (content) => {
    const if_match = (await bridge.read({ from, path: "x" })).metadata.version;
    const { warning } = await bridge.write({ from, path: "x", content, if_match });
    return [properties.get("x")["content-encoding"], /Content-Encoding/.test(warning)];
  };
  assert.deepEqual(await replace(new Uint8Array(gzipSync("two"))), ["gzip", false]);
  await rejects(replace("three"), "unsupported_operation");
  assert.deepEqual(await replace(new TextEncoder().encode("three")), [undefined, true]);
});

/** Makes the next PUT of `x` fail with Ceph's UnknownError, after storing `stored(body)`. */
function failVaguely(store, stored) {
  store.intercept = ({ method, key, body }) => {
    if (method !== "PUT" || key !== "x") return;
    store.intercept = undefined;
    store.objects.set("x", Buffer.from(stored(body)));
    return s3Error(500, "UnknownError");
  };
}

test(
  "an edit that failed but was applied is not repeated",
  { x: "a\n" },
  async (bridge, store) => {
    failVaguely(store, (body) => body);
    await rejects(
      bridge.edit({ from, path: "x", append: "b\n" }),
      "provider_error",
      maybeApplied,
    );
    assert.equal(String(store.objects.get("x")), "a\nb\n");
  },
);

test("an edit that lost a race is retried", { x: "a\n" }, async (bridge, store) => {
  failVaguely(store, () => "a\nc\n");
  await bridge.edit({ from, path: "x", append: "b\n" });
  assert.equal(String(store.objects.get("x")), "a\nc\nb\n");
});

test("denied, archived and customer-encrypted objects are reported, and the search continues", {
  archived: "needle",
  denied: "needle",
  sealed: "needle",
  z: "needle",
}, async (bridge, store) => {
  const refusals = {
    archived: [403, "InvalidObjectState"],
    denied: [403, "AccessDenied"],
    sealed: [400, "InvalidRequest"],
  };
  store.intercept = ({ key }) => refusals[key] && s3Error(...refusals[key]);
  const page = await bridge.search({ from, text: "needle" });
  assert.deepEqual(paths(page.hits), ["z"]);
  assert.deepEqual(gapsOf([page]), [["unreadable", 3, "archived", "denied", "sealed"]]);
  assert.match(page.skipped[0].suggestion, /restored.*credentials.*SSE-C/);
});

test("an object that changes during a search does not lose other objects' hits", {
  a: "-".repeat(100_000),
  b: "needle",
}, async (bridge, store) => {
  store.intercept = ({ headers }) =>
    headers.has("if-match") ? void store.objects.set("a", Buffer.from("new")) : undefined;
  const page = await bridge.search({ from, text: "needle" });
  assert.deepEqual([paths(page.hits), gapsOf([page])], [["b"], [["unreadable", 1, "a"]]]);
});

test("a compressed object is reported, even if it contains no NUL", {
  a: brotliCompressSync("needle ".repeat(50)).filter(Boolean),
}, async (bridge, { properties }) => {
  properties.set("a", { "content-encoding": "br" });
  assert.deepEqual(gapsOf([await bridge.search({ from, text: "needle" })]), [["binary", 1, "a"]]);
});

test(
  "keys with dot segments are reported once, by ls and by search",
  Object.fromEntries(
    ["../up", "../up2", "a/1", "a/./c", "a/d", ".git/../x", "m\\..", "z"].map((key) => [key, "x"]),
  ),
  async (bridge) => {
    const named = async (verb, args) =>
      gapsOf(await allPages(verb, { from, ...args })).flatMap(([, , ...examples]) => examples);
    for (const limit of [1, 100]) {
      assert.deepEqual(await named(bridge.ls, { limit }), ["..", "m\\.."]);
      const all = ["..", "a/.", "m\\.."];
      assert.deepEqual(await named(bridge.ls, { limit, recursive: true }), all);
      assert.deepEqual(await named(bridge.search, { limit, text: "x" }), all);
    }
  },
  { pageSize: 2 },
);

const filler = `${"-".repeat(1023)}\n`.repeat(2100);
const latin1 = (text) => Buffer.from(text, "latin1");

test("an object with bad bytes in several windows is one gap, at any page size", {
  a: Buffer.concat([latin1(`\xff\n${filler}\xff\n${filler}`), Buffer.from("café\ncafé\ncafé\n")]),
}, async (bridge) => {
  for (const limit of [1, 100]) {
    const pages = await allPages(bridge.search, { from, text: "café", limit });
    assert.deepEqual(gapsOf(pages), [["encoding", 1, "a"]]);
  }
});

test("a switch to the provider's encoding applies to later windows", {
  a: latin1(`${"-".repeat(40_000)}\ncaf\xe9\n${filler}\xc3\xa9\n\xc3\xa9\n`),
}, async (bridge) => {
  assert.match((await bridge.read({ from, path: "a" })).data.content, /café[^]*Ã©\n$/);
  const pages = await allPages(bridge.search, { from, text: "Ã©", limit: 1 });
  assert.deepEqual(pages.flatMap(({ hits }) => hits).map(({ line }) => line), [2103, 2104]);
}, { keys: { encoding: "windows-1252" } });

test("a line longer than a window is cut between characters", {
  a: `${"語".repeat(MiB)}終`,
}, async (bridge) => {
  const { hits, skipped } = await bridge.search({ from, text: "語終" });
  assert.deepEqual([paths(hits), skipped], [["a"], undefined]);
  const byRegex = await bridge.search({ from, text: "^終", regex: true });
  assert.deepEqual(gapsOf([byRegex]), [["too_large", 1, "a"]]);
});

test("an object that shares its name with the searched folder is reported", {
  "a": "needle",
  "a/b": "hay",
}, async (bridge) => {
  const page = await bridge.search({ from, text: "needle", path: "a" });
  assert.deepEqual(gapsOf([page]), [["unsupported", 1, "a"]]);
});

test("a name is found with a plain space, or in the other Unicode form", {
  "cafe\u0301/Shot 1\u202fPM.txt": "one",
  "two\u202fx": "",
  "two\u00a0x": "",
}, async (bridge, { objects }) => {
  const [stored] = objects.keys();
  const typed = "caf\u00e9/Shot 1 PM.txt";
  assert.equal((await bridge.edit({ from, path: typed, append: "!" })).path, stored);
  assert.deepEqual(paths((await bridge.ls({ from, path: "caf\u00e9" })).entries), [stored]);
  await rejects(bridge.read({ from, path: "two x" }), "provider_error/not_found");
});

test("a large web page is searched in its text view, like a small one", {
  "big.html": `<!--${"-\n".repeat(1.5 * MiB)}--><p>hello <b>world</b><p>hello <i>world</i>`,
}, async (bridge) => {
  const pages = await allPages(bridge.search, { from, text: "hello world", limit: 1 });
  assert.deepEqual(pages.flatMap(({ hits }) => hits).map(({ line, view }) => [line, view]), [[
    1,
    "text",
  ], [3, "text"]]);
});

test("text in two encodings is reported as mixed", {
  "mixed.txt": Buffer.concat([
    Buffer.from(`é${"\n".repeat(300_000)}`),
    Buffer.from("\xe9", "latin1"),
  ]),
}, async (bridge) => {
  assert.match(
    (await bridge.search({ from, text: "ü" })).skipped[0].suggestion,
    /mix.*UTF-8|UTF-8.*mix/i,
  );
}, { keys: { encoding: "windows-1252" } });

const FILLER = `${"-".repeat(1023)}\n`.repeat(3000);

test("a count that pauses inside an object is whole, or refused if the object was replaced", {
  a: `needle\n${FILLER}needle`,
}, async (bridge, store) => {
  const gate = Promise.withResolvers();
  store.intercept = ({ headers }) =>
    /=2\d{6}-/.test(headers.get("range")) ? gate.promise : undefined;
  const args = { from, text: "needle", count: true };
  const { hits, next_cursor: cursor } = await bridge.search(args).finally(gate.resolve);
  assert.deepEqual(hits, []);
  assert.deepEqual((await bridge.search({ ...args, cursor })).hits, [{
    from,
    path: "a",
    count: 2,
  }]);
  store.objects.set("a", Buffer.from("needle"));
  await rejects(bridge.search({ ...args, cursor }), "invalid_cursor");
}, { timeout: 3 });

test("the matches of a line that is longer than a window are given as a minimum", {
  a: `needle ${"-".repeat(1017)}`.repeat(3000),
}, async (bridge) => {
  const { hits } = await bridge.search({ from, text: "needle" });
  assert.deepEqual(hits.map(({ notice }) => /at least 2048 matches/.test(notice)), [true]);
});

test("a ranked search reports a denied object, and ranks the others", {
  a: "needles",
  b: "needle",
}, async (bridge, store) => {
  store.intercept = ({ key }) => key === "b" ? s3Error(403, "AccessDenied") : undefined;
  const page = await bridge.search({ from, text: "needle", ranked: true });
  assert.deepEqual([paths(page.hits), gapsOf([page])], [["a"], [["unreadable", 1, "b"]]]);
});
