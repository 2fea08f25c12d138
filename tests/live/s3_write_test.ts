// Writes and edits on a real gateway lose nothing.

import assert from "node:assert/strict";
import { gzipSync } from "node:zlib";
import { bucketState } from "../support/audit.ts";
import { BARE_ENV, makeProject, rejects } from "../support/project.ts";
import { startS3 } from "../support/s3.ts";
import { filledBucket, from, numbered, text } from "../support/s3_buckets.ts";
import { until } from "../support/servers.ts";

const MiB = 2 ** 20;
const s3 = await startS3();
const filled = (...args) => filledBucket(s3, ...args);

Deno.test("s3: a large write goes in parts, and a condition that Ceph ignores is refused", async () => {
  const project = await filled({ "old.txt": "old" });
  await using bridge = await project.open();
  const content = numbered(200_000);
  const { version: if_match } = (await bridge.read({ from, path: "old.txt" })).metadata;
  for (const args of [{ path: "new.txt" }, { path: "old.txt", if_match }]) {
    await rejects(bridge.write({ from, content, ...args }), "unsupported_operation", /overwrite/);
  }
  await rejects(bridge.delete({ from, path: "old.txt", if_match }), "unsupported_operation");
  assert.equal(await text(bridge, "old.txt"), "old");

  const { version } = await bridge.write({ from, path: "old.txt", content, overwrite: true });
  const { data, metadata } = await bridge.read({ from, path: "old.txt" });
  assert.ok(data.content === content);
  assert.equal(metadata.version, version);
  assert.match(version, /-4$/);
  await bridge.write({ from, path: "old.txt", content: "small", if_match: version });
  assert.deepEqual([await project.keys(), await project.uploads()], [["old.txt"], []]);
});

Deno.test("s3: a write that fails or is killed leaves the old content intact", async () => {
  const project = await filled({ "x": "old" });
  await using bridge = await project.open();
  const noUploads = async () => !(await project.uploads()).length;
  async function* broken() {
    yield new Uint8Array(9 * MiB);
    assert.ok(!await noUploads());
    throw new Error("The source broke");
  }
  await assert.rejects(
    bridge.write({ from, path: "x", content: broken(), overwrite: true }),
    /source broke/,
  );
  assert.ok(await noUploads());

  const pinned = await project.pin();
  const cases = [[project, "SIGTERM"], [project, "SIGKILL"], [pinned, "SIGINT"], [
    pinned,
    "SIGKILL",
  ]];
  for (const [target, signal] of cases) {
    const child = new Deno.Command(target.command, {
      args: ["write", "x", "--from", from, "--overwrite"],
      cwd: project.dir,
      clearEnv: true,
      env: BARE_ENV,
      stdin: "piped",
    }).spawn();
    const input = child.stdin.getWriter();
    try {
      const feeding = input.write(new Uint8Array(9 * MiB)).catch(() => {});
      await until(async () => !await noUploads(), "the upload to start");
      await feeding;
    } finally {
      child.kill(signal);
    }
    assert.equal((await child.status).success, false);
    await input.close().catch(() => {});
    // A pinned command is one process, so after SIGKILL nobody is left to abort.
    if (target !== pinned || signal !== "SIGKILL") await until(noUploads, `an abort on ${signal}`);
    assert.equal(await text(bridge, "x"), "old");
  }
});

Deno.test("s3: exactly one of several concurrent writers wins", async () => {
  const project = await filled({});
  await using bridge = await project.open();
  async function race(path, round, more) {
    const contents = [1, 2, 3, 4].map((n) => `${round} ${n}`);
    const outcomes = await Promise.all(
      contents.map((content) => bridge.write({ from, path, content, ...more }).catch((e) => e)),
    );
    const codes = outcomes.map(({ code }) => code ?? "won");
    assert.deepEqual(codes.toSorted(), ["conflict", "conflict", "conflict", "won"]);
    assert.equal(await text(bridge, path), contents[codes.indexOf("won")]);
    return outcomes[codes.indexOf("won")].version;
  }
  for (const path of ["a", "b", "c", "d", "e"]) {
    await race(path, "update", { if_match: await race(path, "create") });
  }
  assert.deepEqual(await project.keys(), ["a", "b", "c", "d", "e"]);
});

Deno.test("s3: an edit keeps an object's headers, and warns that its tags and ACL are lost", async () => {
  const project = await filled({});
  const kept = {
    "content-type": "text/x-own; charset=utf-8",
    "cache-control": "max-age=60",
    "content-disposition": 'attachment; filename="a b.txt"',
    "content-language": "nl",
    "x-amz-meta-owner": "ada",
  };
  const headers = { ...kept, "x-amz-tagging": "team=a", "x-amz-acl": "public-read" };
  await s3.request("PUT", `${project.name}/a.txt`, { body: "one", headers });
  await using bridge = await project.open();
  const edit = () => bridge.edit({ from, path: "a.txt", append: "x" });
  assert.match((await edit()).warning, /tags, ACL/);
  assert.equal((await edit()).warning, undefined);
  const stored = await s3.send("HEAD", `${project.name}/a.txt`);
  assert.partialDeepStrictEqual(Object.fromEntries(stored.headers), kept);
});

Deno.test("s3: a header that is not ASCII survives an edit", async () => {
  await s3.bucket("accents", {}, { "x-amz-acl": "public-read-write" });
  const entry = s3.entry("accents", { allow: ["write"] });
  const bytes = Buffer.from("é").toString("latin1");
  const headers = {
    "content-disposition": `inline; filename="${bytes}"`,
    "x-amz-meta-by": bytes,
    "x-amz-acl": "bucket-owner-full-control",
  };
  // Unsigned, since the test's signer cannot sign these either.
  await (await fetch(`${entry.endpoint}/accents/a`, { method: "PUT", body: "a", headers })).text();
  await using bridge = await makeProject({ providers: { [from]: entry } }).open();
  await bridge.edit({ from, path: "a", append: "b" });
  const stored = (await s3.send("HEAD", "accents/a")).headers;
  assert.equal(stored.get("content-disposition"), headers["content-disposition"]);
  assert.equal(stored.get("x-amz-meta-by"), "=?UTF-8?B?w6k=?=");
});

Deno.test("s3: a bucket with Object Lock accepts writes, through an endpoint that includes it", async () => {
  await s3.bucket("locked", {}, { "x-amz-bucket-object-lock-enabled": "true" });
  const body = "<ObjectLockConfiguration><ObjectLockEnabled>Enabled</ObjectLockEnabled><Rule>" +
    "<DefaultRetention><Mode>GOVERNANCE</Mode><Days>1</Days></DefaultRetention>" +
    "</Rule></ObjectLockConfiguration>";
  await s3.request("PUT", "locked?object-lock", { body });
  const endpoint = `${s3.entry("").endpoint}/locked`;
  const providers = { [from]: s3.entry("locked", { endpoint, allow: ["write"] }) };
  await using bridge = await makeProject({ providers }).open();
  for (const size of [1, 6 * MiB]) {
    await bridge.write({ from, path: "key", content: "x".repeat(size), overwrite: true });
    assert.equal((await s3.request("GET", "locked/key")).length, size);
  }
});

Deno.test("s3: a move keeps the bytes and the headers, and replaces only with overwrite", async () => {
  const project = await filled({ other: "other", "secret.pem": "key" });
  const headers = { "content-type": "text/x-own", "content-encoding": "gzip", "x-amz-meta-a": "b" };
  await s3.request("PUT", `${project.name}/a`, { body: gzipSync("packed"), headers });
  await s3.request("PUT", `${project.name}/large`, { body: numbered(70_000) });
  await s3.request("PUT", `${project.name}/tagged`, {
    body: "",
    headers: { "x-amz-tagging": "k=v" },
  });
  const before = await bucketState(s3, project.name);
  await using bridge = await project.open();
  const { version } = (await bridge.read({ from, path: "a" })).metadata;
  for (
    const [code, args] of [
      ["conflict", { path: "a", to: "other" }],
      ["conflict", { path: "a", to: "b", if_match: "old" }],
      ["invalid_value", { path: "a", to: "a", overwrite: true }],
      ["provider_error/not_found", { path: "missing", to: "b" }],
      ["path_excluded", { path: "secret.pem", to: "b" }],
      ["path_excluded", { path: "a", to: "b.pem" }],
      // Ceph 16 ignores a condition on a delete or a large upload.
      ["unsupported_operation", { path: "a", to: "b", if_match: version }],
      ["unsupported_operation", { path: "large", to: "b" }],
    ]
  ) await rejects(bridge.move({ from, ...args }), code);
  assert.equal((await bridge.move({ from, path: "a", to: "b", dry_run: true })).status, "dry_run");
  assert.deepEqual(await bucketState(s3, project.name), before);

  assert.deepEqual(
    await bridge.move({ from, path: "a", to: "dir/b" }),
    { status: "moved", path: "dir/b", version },
  );
  await bridge.move({ from, path: "large", to: "other", overwrite: true });
  assert.match((await bridge.move({ from, path: "tagged", to: "c" })).warning, /tags/);
  const { a, large, tagged, ...rest } = before;
  assert.deepEqual(
    await bucketState(s3, project.name),
    { ...rest, "dir/b": a, other: large, c: tagged },
  );
});
