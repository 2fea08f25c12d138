// The contract, listing, reading and credentials, on a real gateway.

import assert from "node:assert/strict";
import { hash } from "node:crypto";
import { gzipSync } from "node:zlib";
import { compareText } from "../../src/content/order.ts";
import { providerContract } from "../support/contract.ts";
import { allPages, makeProject, rejects } from "../support/project.ts";
import { KEYS, startS3 } from "../support/s3.ts";
import { filledBucket, from, numbered, text } from "../support/s3_buckets.ts";

const MiB = 2 ** 20;
const s3 = await startS3();
const filled = (...args) => filledBucket(s3, ...args);

await s3.bucket("contract", {
  "data/a.txt": "needle one\nNEEDLE two\n",
  "data/a/b/deep.md": "a needle\n",
  "data/big.log": 'é "line" 😀\n'.repeat(4000),
  "data/-dash #1?.txt": "",
  "data/.env": "classified",
  "data/.git/config": "classified",
  "data-old/x.txt": "classified",
  "data": "classified",
  "top.txt": "classified",
  "data/kinds/program.bin": "\0bravo",
  "data/kinds/unmarked.txt": Buffer.from("charlie", "utf16le"),
  "data/kinds/marked.txt": Buffer.from("\ufeffdelta", "utf16le"),
  "data/kinds/legacy.txt": Buffer.from("echo caf\xe9s", "latin1"),
  "data/kinds/golf.pdf": "\0",
  "data/kinds/hotel.pem": "india",
});
const customerKey = Buffer.alloc(32, "k");
await s3.request("PUT", "contract/data/kinds/sealed.txt", {
  body: "kilo",
  headers: {
    "x-amz-server-side-encryption-customer-algorithm": "AES256",
    "x-amz-server-side-encryption-customer-key": customerKey.toString("base64"),
    "x-amz-server-side-encryption-customer-key-md5": hash("md5", customerKey, "base64"),
  },
});

providerContract("s3", {
  entry: s3.entry("contract/data"),
  big: "big.log",
  missing: "a/none.txt",
  outside: {
    path_traversal: [
      "../data-old/x.txt",
      "a/../../top.txt",
      "./../top.txt",
      "..",
      "a/./b/deep.md",
      "%2e%2e/top.txt",
      ".%2E%2Ftop.txt",
      "..\\top.txt",
      "/top.txt",
    ],
    path_excluded: [".env", ".//.env", ".git/config"],
  },
  forbidden: "classified",
  search: { text: "needle" },
  planted: [
    { text: "bravo", skipped: "binary", example: "kinds/program.bin" },
    { text: "charlie", skipped: "encoding", example: "kinds/unmarked.txt" },
    { text: "delta", hit: "kinds/marked.txt" },
    { text: "echo", hit: "kinds/legacy.txt" },
    { text: "cafés", skipped: "encoding", example: "kinds/legacy.txt" },
    { text: "golf", names: "kinds/golf.pdf" },
    { text: "hotel", secret: "hotel" },
    { text: "kilo", skipped: "unreadable", example: "kinds/sealed.txt" },
  ],
  secrets: Object.values(KEYS),
  grant: { read: [], net: [`127.0.0.1:${s3.port}`] },
  network: {
    upstream: { port: s3.port },
    via: (port) => s3.entry("contract/data", { endpoint: `http://127.0.0.1:${port}` }),
  },
  change: {
    path: "new/folder/note.txt",
    first: "one",
    second: "two",
    stored: () => s3.request("GET", "contract?list-type=2"),
  },
});

const paths = (items) => items.map(({ path }) => path);
const listed = async (bridge, args) =>
  (await allPages(bridge.ls, { from, ...args })).flatMap(({ entries }) => entries);

Deno.test("s3: 1,500 keys are listed once each, in name order", async () => {
  const keys = Array.from({ length: 1500 }, (_, i) => `log-${String(i).padStart(4, "0")}.txt`);
  // S3 lists this folder after all of those.
  const project = await filled(Object.fromEntries([...keys, "log/x"].map((key) => [key, ""])));
  await using bridge = await project.open();
  for (const limit of [undefined, 333]) {
    assert.deepEqual(paths(await listed(bridge, { limit })), ["log", ...keys]);
    assert.deepEqual(paths(await listed(bridge, { limit, recursive: true })), [
      ...keys,
      "log",
      "log/x",
    ]);
  }
  assert.equal((await project.ok("ls", "--from", from)).length, 1501);
  assert.equal((await bridge.describe({ from })).file_count, 1500);
});

Deno.test("s3: unusual keys round-trip through ls, read, write and delete", async () => {
  const keys = [
    ...["x y.txt", "x+y.txt", "5%.txt", "x%20y.txt", "007", "1e3", "true", " lead", "trail "],
    ...[
      "é.txt",
      "e\u0301.txt",
      "😀",
      "\uff5e",
      "a&b<c>'\"",
      "q?a=1#f",
      "(*)!",
      "t\tn\nr\r",
      "b\\s",
    ],
    ...["a", "a.txt", "a/b", "a//b", "a///c", "a-b/c", "/rooted", "d +%/e f", "_under/_score"],
  ];
  const project = await filled(Object.fromEntries(keys.map((key) => [key, `is ${key}`])));
  await using bridge = await project.open();
  const expected = keys.map((key) => `is ${key}`).sort();
  const contents = async (entries) =>
    (await Promise.all(
      entries.filter((entry) => entry.entry_type === "file").map(({ path }) => text(bridge, path)),
    )).sort();

  async function walk(path, limit) {
    const entries = await listed(bridge, { path, limit });
    const names = entries.map(({ name }) => name);
    assert.deepEqual(names, names.toSorted(compareText));
    for (const { path } of entries.filter((entry) => entry.entry_type === "directory")) {
      entries.push(...await walk(path, limit));
    }
    return entries;
  }
  const all = await listed(bridge, { recursive: true });
  assert.deepEqual(await contents(all), expected);
  assert.deepEqual(await listed(bridge, { recursive: true, limit: 1 }), all);
  for (const limit of [undefined, 1]) {
    assert.deepEqual(paths(await walk("", limit)).sort(), paths(all).sort());
  }
  const files = all.filter((entry) => entry.entry_type === "file");
  assert.deepEqual(paths((await bridge.search({ from, text: "is " })).hits), paths(files));
  for (const { path } of files) {
    const written = await bridge.write({ from, path, content: "new", overwrite: true });
    assert.deepEqual([written.status, written.path], ["updated", path]);
    await bridge.delete({ from, path });
  }
  assert.deepEqual(await project.keys(), []);
});

Deno.test("s3: empty objects are files, and markers are folders", async () => {
  const project = await filled({ "empty": "", "bare/": "", "full/": "", "full/x": "x" });
  await using bridge = await project.open();
  const kinds = (entries) => entries.map(({ path, entry_type, size }) => [path, entry_type, size]);
  assert.deepEqual(kinds(await listed(bridge, { recursive: true })), [
    ["bare", "directory", undefined],
    ["empty", "file", 0],
    ["full", "directory", undefined],
    ["full/x", "file", 1],
  ]);
  assert.deepEqual(await listed(bridge, { path: "bare" }), []);
  for (const path of ["full", "full/", "./full", "full/x"]) {
    assert.deepEqual(paths(await listed(bridge, { path })), ["full/x"]);
  }
  assert.equal(await text(bridge, "empty"), "");
  for (const path of ["", "bare", "full/"]) {
    await rejects(bridge.read({ from, path }), "provider_error", /directory/);
    await rejects(bridge.delete({ from, path }), "provider_error", /directory/);
  }
  await rejects(bridge.write({ from, path: "x/", content: "" }), "provider_error", /directory/);
  await rejects(bridge.ls({ from, path: "ful" }), "provider_error/not_found");
  await rejects(bridge.read({ from, path: "x".repeat(1025) }), "limit_exceeded");
  await rejects(bridge.read({ from, path: "\ud800" }), "invalid_value");
  assert.equal((await bridge.write({ from, path: "new", content: "" })).status, "created");
  assert.equal(await text(bridge, "new"), "");
});

Deno.test("s3: ranges give lines, tails and pages of one version", async () => {
  const whole = numbered(60_000);
  const project = await filled({ "big.txt": whole, "bin": new Uint8Array([0, 1, 255, 254]) });
  await using bridge = await project.open();
  const lines = whole.split(/(?<=\n)/);
  assert.equal(await text(bridge, "big.txt", { tail: 2 }), lines.slice(-2).join(""));
  assert.equal(await text(bridge, "big.txt", { lines: "50000" }), lines[49_999]);
  assert.ok(await text(bridge, "big.txt") === whole);
  assert.equal(await text(bridge, "bin"), "AAH//g==");
  const args = { from, path: "big.txt", max_bytes: 700_001 };
  const pages = await allPages(bridge.read, args);
  assert.ok(pages.map(({ data }) => data.content).join("") === whole);
  await s3.request("PUT", `${project.name}/big.txt`, { body: whole.replace("line", "LINE") });
  await rejects(bridge.read({ ...args, cursor: pages[0].metadata.next_cursor }), "invalid_cursor");
});

Deno.test("s3: an object with a Content-Encoding is read as it is stored", async () => {
  const project = await filled({ "plain.txt": "needle" });
  const body = gzipSync(crypto.getRandomValues(new Uint8Array(50_000)));
  await s3.request("PUT", `${project.name}/a.gz`, {
    body,
    headers: { "content-encoding": "gzip" },
  });
  await using bridge = await project.open();
  assert.ok(await text(bridge, "a.gz") === body.toString("base64"));
  assert.deepEqual(paths((await bridge.search({ from, text: "needle" })).hits), ["plain.txt"]);
});

Deno.test("s3: search counts lines across windows, in any encoding, and skips excluded keys", async () => {
  const whole = numbered(60_000);
  const project = await filled({
    "8.txt": whole,
    "16.txt": Buffer.from(`\ufeff${whole}`, "utf16le"),
    "binary": "\0line 10000 ",
    "long.txt": `${"x".repeat(2 * MiB - 5)}line 10000 ${"x".repeat(3 * MiB)}line 10000 `,
    "private/x.txt": "line 10000 ",
    "legacy.txt": Buffer.from("caf\xe9 au lait", "latin1"),
  }, { exclude: ["private/"], encoding: "windows-1252" });
  await using bridge = await project.open();
  const pages = await allPages(bridge.search, {
    from,
    text: "line \\d0000 ",
    regex: true,
    limit: 2,
  });
  const each = (path) => [1, 2, 3, 4, 5, 6].map((n) => [path, n * 10_000]);
  assert.deepEqual(pages.flatMap(({ hits }) => hits.map(({ path, line }) => [path, line])), [
    ...each("16.txt"),
    ...each("8.txt"),
    ["long.txt", 1],
  ]);
  assert.equal((await bridge.search({ from, text: "café", path: "legacy.txt" })).hits.length, 1);
  await rejects(bridge.ls({ from, path: "private" }), "path_excluded");
  await rejects(bridge.read({ from, path: "private//x.txt" }), "path_excluded");
});

Deno.test("s3: a wrong secret, no keys and a missing bucket give distinct errors", async () => {
  const secret_access_key = "not-the-right-secret";
  const { endpoint } = s3.entry("");
  await s3.bucket("public", { "a.txt": "open" }, { "x-amz-acl": "public-read" });
  const project = makeProject({
    providers: {
      wrong: s3.entry("contract", { secret_access_key }),
      anonymous: { type: "s3", uri: "s3://contract", endpoint },
      open: { type: "s3", uri: "s3://public", endpoint },
      missing: s3.entry("no-such-bucket"),
    },
  });
  await using bridge = await project.open();
  for (const verb of ["ls", "read"]) {
    const call = (from) => bridge[verb]({ from, path: "top.txt" });
    const error = await rejects(call("wrong"), "provider_error/auth_failed", /SignatureDoesNot/);
    assert.ok(!JSON.stringify(error).includes(secret_access_key));
    await rejects(call("anonymous"), "provider_error/auth_failed", /anonymous/);
    await rejects(call("missing"), "provider_error/not_found", /NoSuchBucket/);
  }
  assert.equal((await bridge.read({ from: "open", path: "a.txt" })).data.content, "open");
  const { providers } = await bridge.status();
  assert.deepEqual(Object.values(providers).map((p) => p.connected), [false, false, true, false]);
});

Deno.test("s3: rotated variables and profiles need no new pin, but another endpoint does", async () => {
  const { endpoint } = s3.entry("");
  const profile = (id, secret) =>
    `[work]\naws_access_key_id = ${id}\naws_secret_access_key = ${secret}\n`;
  const uri = "s3://contract/data";
  const project = makeProject({
    providers: {
      variables: { type: "s3", uri },
      profile: { type: "s3", uri, profile: "work" },
      keys: s3.entry("contract/data", { access_key_id: "OLD", secret_access_key: "expired" }),
    },
    files: { "credentials": profile("OLD", "expired") },
    env: {
      AWS_ENDPOINT_URL: endpoint,
      AWS_SHARED_CREDENTIALS_FILE: "credentials",
      AWS_CONFIG_FILE: "no-config",
    },
  });
  const pinned = await project.pin();
  const read = (name) => ["read", "a/b/deep.md", "--from", name];
  assert.equal((await pinned.fails("provider_error", ...read("profile"))).reason, "auth_failed");

  const { access_key_id: id, secret_access_key: secret } = KEYS;
  Deno.writeTextFileSync(project.path("next"), profile(id, secret));
  Deno.renameSync(project.path("next"), project.path("credentials"));
  const config = project.text("bridge.yaml").replace("OLD", id).replace("expired", secret);
  Deno.writeTextFileSync(project.config, config);
  const env = { AWS_ACCESS_KEY_ID: id, AWS_SECRET_ACCESS_KEY: secret };
  for (const command of [pinned, project]) {
    for (const name of ["variables", "profile", "keys"]) {
      assert.equal((await command.ok(...read(name), { env })).data.content, "a needle\n");
    }
  }
  await pinned.fails("sandbox_denied", ...read("variables"), {
    env: { ...env, AWS_ENDPOINT_URL: `${endpoint}/other` },
  });
});
