// The example plug-in, on a real Redis.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { createClient } from "@redis/client";
import { CHECKOUT } from "../support/installed.ts";
import { connectStdio, serveStdio } from "../support/mcp.ts";
import { REDIS_PASSWORD, redisEntry, redisProject, startRedis } from "../support/redis.ts";
import { run } from "../support/servers.ts";

const redis = await startRedis();
const client = await createClient({ url: redis.uri }).connect();
const binary = Buffer.of(0xff, 0);
await client.set("shop*:motd", "Open daily\nAsk Ada\n");
await client.set("shop*:logo", binary);
await client.set(Buffer.concat([Buffer.from("shop*:"), binary]), "Ada");
await client.set("shopping:private", "Ada's password");
await client.hSet("shop*:user/1", { name: "Ada", id: "9007199254740993", photo: binary });
await client.rPush("shop*:queue", ["b", "a"]);
await client.sAdd("shop*:tags", ["b", "a"]);
await client.sendCommand(["ZADD", "shop*:scores", "0.1", "low", "inf", "high"]);
await client.xAdd("shop*:log", "1-1", { by: "Ada" });
await client.expire("shop*:tags", 10_000);
await client.close();

const project = await redisProject({ r: redisEntry(redis, "shop*:") });

Deno.test("the Redis plug-in passes the exported contract suite", async () => {
  const args = ["test", "-A", "-c", "tests/deno.json", "examples/redis/contract_test.ts"];
  const env = { REDIS_URL: redis.uri, NO_COLOR: "1" };
  assert.match(await run(Deno.execPath(), args, { cwd: CHECKOUT, env }), /10 passed \| 0 failed/);
});

Deno.test("it gives the same exact answers per call, pinned and served", async () => {
  const pinned = await project.pin();
  await using served = await serveStdio(project);
  await using pinnedServer = await connectStdio({ command: pinned.command, args: ["serve"] });
  const contents = {
    "motd": "Open daily\nAsk Ada\n",
    "user/1": [
      { field: "id", value: "9007199254740993" },
      { field: "name", value: "Ada" },
      { field: "photo", value: { base64: "/wA=" } },
    ],
    "queue": [{ index: 0, value: "b" }, { index: 1, value: "a" }],
    "tags": [{ member: "a" }, { member: "b" }],
    "scores": [{ member: "low", score: 0.1 }, { member: "high", score: "inf" }],
    "log": [{ id: "1-1", field: "by", value: "Ada" }],
    "logo": "/wA=",
  };
  const viaCommand = (command) => (verb, args) =>
    command.ok(verb, ...Object.values(args), "--from", "r", "--robot").then(({ data }) => data);
  const viaServer = (mcp) => (verb, args) => mcp.call(verb, { from: "r", ...args });
  for (
    const call of [...[project, pinned].map(viaCommand), ...[served, pinnedServer].map(viaServer)]
  ) {
    for (const [path, content] of Object.entries(contents)) {
      const result = await call("read", { path });
      assert.deepEqual(result.data.content, content);
      assert.ok(!JSON.stringify(result).includes(REDIS_PASSWORD));
    }
    const listing = await call("ls", {});
    const entries = Array.isArray(listing) ? listing : listing.entries;
    assert.deepEqual(entries.map(({ path }) => path), Object.keys(contents).sort());
    const { hits, skipped } = await call("search", { text: "ada" });
    assert.deepEqual(hits, [
      { from: "r", path: "log", snippet: "Ada" },
      { from: "r", path: "motd", line: 2, snippet: "Ask Ada" },
      { from: "r", path: "user/1", snippet: "Ada" },
    ]);
    assert.deepEqual(skipped.map(({ reason, count }) => [reason, count]), [
      ["unreadable", 1],
      ["binary", 2],
    ]);
    assert.equal((await call("describe", {})).keys.string, 2);
    assert.ok((await call("describe", { path: "tags" })).ttl_s > 9000);
  }
});

Deno.test("it reports a wrong password and a stopped server, and reconnects", async () => {
  let own = await startRedis();
  const entry = redisEntry(own, "");
  const wrong = { ...entry, uri: entry.uri.replace(REDIS_PASSWORD, "wrong-password") };
  project.configure({ r: entry, wrong });
  await using mcp = await serveStdio(project);
  assert.equal((await mcp.fails("provider_error", "ls", { from: "wrong" })).reason, "auth_failed");
  assert.deepEqual((await mcp.call("ls", { from: "r" })).entries, []);
  await own.stop();
  assert.equal((await mcp.fails("provider_error", "ls", { from: "r" })).reason, "unreachable");
  own = await startRedis(own.port);
  assert.deepEqual((await mcp.call("ls", { from: "r" })).entries, []);
  await own.stop();
});
