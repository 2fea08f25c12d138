import assert from "node:assert/strict";
import * as fc from "fast-check";
import { openBridge } from "../../../mod.ts";
import { compareText } from "../../../src/content/order.ts";
import { MAYBE_APPLIED } from "../../../src/kit/changes.ts";
import { fakeS3, s3Error } from "../../support/fake_s3.ts";
import { allPages, rejects } from "../../support/project.ts";
import { until } from "../../support/servers.ts";

const maybeApplied = RegExp(RegExp.escape(MAYBE_APPLIED));
const from = "store";
const LARGE = "x".repeat(9 * 2 ** 20);
const paths = (items) => items.map(({ path }) => path);

async function withStore(content, { more, timeout, ...options }, work) {
  await using store = fakeS3(content, options);
  const config = { version: "1", name: "test", providers: { [from]: { ...store.entry, ...more } } };
  await using bridge = await openBridge({ config, timeout });
  await work(bridge, store);
}

const listed = async (bridge, args) =>
  (await allPages(bridge.ls, { from, ...args })).flatMap(({ entries }) => entries);
const versionOf = async (bridge, path) => (await bridge.read({ from, path })).metadata.version;
const commits = ({ method, key, query }) =>
  key === "x" && method !== "GET" && !query.has("uploads") &&
  (method === "POST" || !query.has("uploadId"));

Deno.test("s3: the right region is suggested, and no redirect is followed", async () => {
  const headers = { "x-amz-bucket-region": "eu-west-1", location: "/bucket/elsewhere" };
  const replies = [
    () => s3Error(301, "PermanentRedirect", "", headers),
    () => s3Error(307, "TemporaryRedirect", "", headers),
    () => s3Error(400, "AuthorizationHeaderMalformed", "<Region>eu-west-1</Region>"),
  ];
  for (const intercept of replies) {
    await withStore({}, { intercept }, async (bridge, { requests }) => {
      for (const verb of ["ls", "read", "delete"]) {
        await rejects(bridge[verb]({ from, path: "x" }), "provider_error", /region: eu-west-1/);
      }
      assert.equal(requests.length, 3);
    });
  }
});

Deno.test("s3: a session token is signed, and stays out of errors", async () => {
  const more = { session_token: "a-session/token==", region: "auto" };
  const intercept = ({ headers }) =>
    s3Error(
      400,
      "ExpiredToken",
      `<Message>${headers.get("x-amz-security-token")} is old</Message>`,
    );
  await withStore({}, { intercept, more }, async (bridge, { requests }) => {
    await rejects(bridge.ls({ from }), "provider_error/auth_failed", /: \*\*\* is old/);
    assert.match(requests[0].headers.get("authorization"), /\/auto\/s3\/.*x-amz-security-token/);
  });
});

Deno.test("s3: keys and continuation tokens stay exact text", async () => {
  const keys = ["007", "1e3", "true", "  lead", "trail ", "a+b c", "%41", "&amp;", "<\r>", "0x10"];
  for (const urlEncodes of [true, false]) {
    const content = Object.fromEntries(keys.map((key) => [key, key]));
    if (!urlEncodes) delete content["<\r>"];
    await withStore(content, { urlEncodes, pageSize: 2 }, async (bridge) => {
      assert.deepEqual(paths(await listed(bridge)), Object.keys(content).sort());
    });
  }
});

Deno.test("s3: any keys are listed once and in name order, at any page size", async () => {
  const key = fc.string({ unit: fc.constantFrom(..."ab-! /"), minLength: 1, maxLength: 5 });
  const size = fc.integer({ min: 1, max: 4 });
  const check = (keys, pageSize, limit) =>
    withStore(Object.fromEntries(keys.map((k) => [k, ""])), { pageSize }, async (bridge) => {
      const names = [...new Set(keys.map((key) => /^[^/]*\/?/.exec(key)[0]))]
        .map((key) => key.replace(/(.)\/$/, "$1")).sort(compareText);
      assert.deepEqual((await listed(bridge, { limit })).map(({ name }) => name), names);
      const all = await listed(bridge, { limit, recursive: true });
      assert.deepEqual(all, await listed(bridge, { recursive: true }));
      assert.deepEqual(
        paths(all.filter((entry) => entry.entry_type === "file")).map((p) => p.replace("./", "")),
        keys.filter((key) => !key.endsWith("/")).sort(),
      );
    });
  await fc.assert(fc.asyncProperty(fc.uniqueArray(key), size, size, check), {
    seed: 3,
    numRuns: 60,
  });
});

Deno.test("s3: keys with dot segments are omitted, and an excluded folder is skipped", async () => {
  const hidden = Array.from({ length: 100 }, (_, i) => `.git/${i}`);
  const keys = ["../up", "a/../b", "a/./c", "a/d", ...hidden, "z"];
  const content = Object.fromEntries(keys.map((key) => [key, "x"]));
  await withStore(content, { pageSize: 3 }, async (bridge, { requests }) => {
    assert.deepEqual(paths(await listed(bridge, { recursive: true })), ["a", "a/d", "z"]);
    assert.ok(requests.length < 8, `${requests.length} requests`);
  });
});

Deno.test("s3: a truncated listing is an error", async () => {
  const bodies = [
    "<ListBucketResult><Contents><Key>a</Key></Contents>",
    "<ListBucketResult><IsTruncated>true</IsTruncated></ListBucketResult>",
    "<Error><Code>InternalError</Code></Error>",
    "<html><body>Sign in</body></html>",
    "",
  ];
  for (const body of bodies) {
    await withStore({}, { intercept: () => new Response(body) }, async (bridge) => {
      await rejects(bridge.ls({ from }), "provider_error");
    });
  }
  const intercept = () => s3Error(503, "SlowDown", "", { "retry-after": "0" });
  await withStore({}, { intercept }, async (bridge) => {
    await rejects(bridge.ls({ from }), "provider_error/rate_limited");
  });
});

Deno.test("s3: a read never mixes two versions, even if the store ignores If-Match", async () => {
  for (const ignores of [false, true]) {
    let objects;
    const intercept = ({ headers }) => {
      if (headers.has("if-match")) objects.set("x", Buffer.alloc(100_000, "b"));
      if (ignores) headers.delete("if-match");
    };
    await withStore({ x: "a".repeat(100_000) }, { intercept }, async (bridge, store) => {
      objects = store.objects;
      await rejects(bridge.read({ from, path: "x" }), "conflict", /"x".*read/);
    });
  }
});

Deno.test("s3: a search that runs out of time gives a cursor, also inside an object", async () => {
  const filler = `${"-".repeat(1023)}\n`.repeat(3000);
  const content = { a: "needle", b: `needle\n${filler}needle`, c: "nothing", d: "needle" };
  const stalls = [({ key }) => key === "c", ({ headers }) => /=2\d{6}-/.test(headers.get("range"))];
  for (const stalled of stalls) {
    const gate = Promise.withResolvers();
    const intercept = (request) => stalled(request) ? gate.promise : undefined;
    await withStore(content, { intercept, timeout: 3 }, async (bridge, { requests }) => {
      const args = { from, text: "needle" };
      const first = await bridge.search(args).finally(gate.resolve);
      assert.ok(first.next_cursor);
      requests.length = 0;
      const rest = await bridge.search({ ...args, cursor: first.next_cursor });
      assert.deepEqual(
        [...first.hits, ...rest.hits].map(({ path, line }) => `${path}:${line}`),
        ["a:1", "b:1", "b:3002", "d:1"],
      );
      assert.equal(rest.next_cursor, undefined);
      assert.ok(
        !requests.some(({ headers }) => /=0-\d{6}/.test(headers.get("range"))),
        "Rescanned",
      );
    });
  }
});

Deno.test("s3: a search skips an object that it may not read, but not a failure", async () => {
  let code = "AccessDenied";
  const intercept = ({ key }) => key === "a" ? s3Error(403, code) : undefined;
  await withStore({ a: "needle", b: "needle" }, { intercept }, async (bridge) => {
    assert.deepEqual(paths((await bridge.search({ from, text: "needle" })).hits), ["b"]);
    code = "InvalidAccessKeyId";
    await rejects(bridge.search({ from, text: "needle" }), "provider_error/auth_failed");
  });
});

Deno.test("s3: the store's precondition stops a change that lost a race", async () => {
  let overtake;
  const intercept = (request) => commits(request) ? void overtake?.() : undefined;
  await withStore({}, { intercept }, async (bridge, { objects, uploads }) => {
    for (const content of ["small", LARGE]) {
      let turn = 0;
      overtake = () => objects.set("x", Buffer.from(`theirs ${++turn}`));
      const current = async () => ({ from, path: "x", if_match: await versionOf(bridge, "x") });
      await rejects(bridge.write({ from, path: "x", content }), "conflict");
      await rejects(bridge.write({ ...await current(), content }), "conflict");
      await rejects(bridge.delete(await current()), "conflict");
      assert.equal(String(objects.get("x")), "theirs 3");

      overtake = undefined;
      await bridge.write({ ...await current(), content });
      assert.ok(String(objects.get("x")) === content);
      await bridge.delete(await current());
      assert.deepEqual([objects.size, uploads.size], [0, 0]);
    }
  });
});

Deno.test("s3: conditional changes are refused on a store that ignores or rejects conditions", async () => {
  const ignores = ({ headers }) => ["if-match", "if-none-match"].forEach((h) => headers.delete(h));
  const rejectsThem = ({ headers }) =>
    headers.has("if-match") || headers.has("if-none-match")
      ? s3Error(501, "NotImplemented")
      : undefined;
  for (const intercept of [ignores, rejectsThem]) {
    await withStore({ x: "old" }, { intercept }, async (bridge, { objects }) => {
      const guarded = { from, path: "x", if_match: await versionOf(bridge, "x") };
      await rejects(bridge.write({ from, path: "new", content: "" }), "unsupported_operation");
      await rejects(bridge.write({ ...guarded, content: "" }), "unsupported_operation");
      await rejects(bridge.delete(guarded), "unsupported_operation");
      assert.deepEqual([...objects], [["x", Buffer.from("old")]]);
      await bridge.write({ from, path: "new", content: "", overwrite: true });
    });
  }
});

Deno.test("s3: a dry run, and a provider that may only delete, store nothing", async () => {
  await withStore({ x: "old" }, { more: { allow: ["delete"] } }, async (bridge, { requests }) => {
    const guarded = { from, path: "x", if_match: await versionOf(bridge, "x") };
    await bridge.delete({ ...guarded, dry_run: true });
    await rejects(bridge.delete(guarded), "unsupported_operation");
    assert.ok(requests.every(({ method }) => method === "GET"));
  });
});

Deno.test("s3: a change that fails is not repeated, even if its error comes with a 200", async () => {
  const replies = [
    () => s3Error(503, "SlowDown"),
    () => s3Error(200, "InternalError"),
    () => new Response("  \n  "),
  ];
  for (const reply of replies) {
    for (const content of ["small", LARGE]) {
      const intercept = (request) => commits(request) ? reply() : undefined;
      await withStore({ x: "old" }, { intercept }, async (bridge, { requests, uploads }) => {
        const write = bridge.write({ from, path: "x", content, overwrite: true });
        await rejects(write, "provider_error", maybeApplied);
        assert.deepEqual([requests.filter(commits).length, uploads.size], [1, 0]);
      });
    }
  }
});

Deno.test("s3: a part is retried, and an upload is aborted even if cancelled as it starts", async () => {
  const args = { from, path: "x", content: LARGE, overwrite: true };
  let failures = 1;
  const flaky = ({ query }) =>
    query.has("partNumber") && failures-- > 0 ? s3Error(500, "InternalError") : undefined;
  await withStore({}, { intercept: flaky }, async (bridge, { objects }) => {
    await bridge.write(args);
    assert.ok(String(objects.get("x")) === LARGE);
  });

  const stop = new AbortController();
  const intercept = ({ query }) => query.has("uploads") ? stop.abort() : undefined;
  await withStore({}, { intercept }, async (bridge, { objects, uploads, requests }) => {
    await assert.rejects(bridge.write({ ...args, signal: stop.signal }), { name: "AbortError" });
    await until(() => requests.at(-1).method === "DELETE", "the abort");
    assert.deepEqual([objects.size, uploads.size], [0, 0]);
  });
});
