// Uses a fake engine to test that unreadable and partly readable logs are reported.

import assert from "node:assert/strict";
import { makeProject } from "../../support/project.ts";

const from = "d";

function frame(stream, text) {
  const payload = Buffer.from(stream === 3 ? text : `2026-03-01T00:00:00.1Z ${text}`);
  const header = Buffer.from([stream, 0, 0, 0, 0, 0, 0, 0]);
  header.writeUInt32BE(payload.length, 4);
  return Buffer.concat([header, payload]);
}

const log = (...frames) => () => new Response(Buffer.concat(frames));

/** `logs` maps each container name to a function that returns its log response. */
function test(title, logs, work) {
  Deno.test(`docker: ${title}`, async () => {
    await using server = Deno.serve(
      { hostname: "127.0.0.1", port: 0, onListen() {} },
      ({ url }) => {
        const [, name, part] = /\/containers\/(\w+)\/(\w+)/.exec(url) ?? [];
        if (part === "logs") return logs[name]();
        if (name) return Response.json({ Id: name, Name: `/${name}`, Config: {} });
        if (url.includes("/version")) return Response.json({ ApiVersion: "1.41" });
        return Response.json(
          Object.keys(logs).map((Id) => ({ Id, Names: [`/${Id}`], Created: 0 })),
        );
      },
    );
    const uri = `docker://127.0.0.1:${server.addr.port}`;
    await using bridge = await makeProject({ providers: { d: { type: "docker", uri } } }).open();
    await work(bridge);
  });
}

async function outcome(bridge, wanted) {
  const { hits, skipped } = await bridge.search({ from, text: "needle" });
  return [hits.map(({ path }) => path), skipped.find(({ reason }) => reason === wanted)?.examples];
}

test("Podman's 500 for a container without logs, and a damaged log, are reported", {
  a: () => Response.json({ message: "failed to obtain logs for Container 'a'" }, { status: 500 }),
  b: log(frame(3, "invalid character in the log file")),
  c: log(frame(1, "needle\n")),
}, async (bridge) => {
  assert.deepEqual(await outcome(bridge, "unreadable"), [
    ["containers/c/logs"],
    ["containers/a/logs", "containers/b/logs"],
  ]);
});

for (const own of ["framed", "refused", "not framed, as over a socket"]) {
  Deno.test(`docker: Podman timestamps each piece of a TTY line, and its endpoint is ${own}`, async () => {
    // The container prints a time of its own, which looks like one of the engine's.
    const pieces = ["nee", "dle until 2026-03-01T00:00:00.000000009+01:00 ", "ok\r\n", "next\r\n"]
      .map((text, i) => Buffer.from(`2026-03-01T00:00:00.00000000${i}+01:00 ${text}`));
    const framed = pieces.flatMap((
      piece,
    ) => [Buffer.from([1, 0, 0, 0, 0, 0, 0, piece.length]), piece]);
    await using server = Deno.serve(
      { hostname: "127.0.0.1", port: 0, onListen() {} },
      ({ url }) => {
        if (url.includes("/libpod/containers/a/logs")) {
          return own === "refused"
            ? new Response("no", { status: 403 })
            : new Response(Buffer.concat(own === "framed" ? framed : pieces));
        }
        if (url.includes("/logs")) return new Response(Buffer.concat(pieces));
        if (url.includes("/version")) {
          return Response.json({ ApiVersion: "1.41", Components: [{ Name: "Podman Engine" }] });
        }
        if (url.includes("/a/")) {
          return Response.json({ Id: "a", Name: "/a", Config: { Tty: true } });
        }
        return Response.json([{ Id: "a", Names: ["/a"], Created: 0 }]);
      },
    );
    const uri = `docker://127.0.0.1:${server.addr.port}`;
    await using bridge = await makeProject({ providers: { d: { type: "docker", uri } } }).open();
    const { data, metadata } = await bridge.read({ from, path: "containers/a/logs" });
    if (own !== "framed") {
      assert.match(data.content, /^nee.*dle until .*9\+01:00 .*ok\nnext\n$/);
      assert.match(metadata.notice, /timestamps/);
      assert.deepEqual(await outcome(bridge, "unreadable"), [[], ["containers/a/logs"]]);
    } else {
      assert.equal(data.content, "needle until 2026-03-01T00:00:00.000000009+01:00 ok\nnext\n");
      assert.equal(metadata.notice, undefined);
      assert.deepEqual(await outcome(bridge, "unreadable"), [["containers/a/logs"], undefined]);
    }
  });
}

test("a split line is reported by search and read", {
  a: log(frame(1, `${"x".repeat(2 ** 20)}nee`), frame(1, "dle\n")),
}, async (bridge) => {
  assert.deepEqual(await outcome(bridge, "too_large"), [[], ["containers/a/logs"]]);
  assert.match((await bridge.read({ from, path: "containers/a/logs" })).metadata.notice, /1 MiB/);
});

test("a log that a proxy refuses with 404 is reported", {
  a: () => new Response("no route", { status: 404 }),
  b: log(frame(1, "needle\n")),
}, async (bridge) => {
  assert.deepEqual(await outcome(bridge, "unreadable"), [["containers/b/logs"], [
    "containers/a/logs",
  ]]);
});
