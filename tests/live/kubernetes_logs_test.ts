// Reading and searching pods' logs.

import assert from "node:assert/strict";
import {
  content,
  from,
  names,
  paths,
  projectOf,
  startShop,
} from "../support/kubernetes_project.ts";
import { addPod, numbered } from "../support/kubernetes_shop.ts";
import { allPages, rejects } from "../support/project.ts";

const { cluster, open, newNamespace } = await startShop();
const { kubelet } = cluster;

Deno.test("kubernetes: a log is its last 500 lines, and each container gets its own tail", async () => {
  await using bridge = await open();
  const { data, metadata } = await bridge.read({ from, path: "pods/talker/logs" });
  assert.deepEqual([data.content, metadata.partial], [numbered(201, 700), true]);
  assert.equal(await content(bridge, "pods/talker/logs/app", { lines: "3:4" }), numbered(3, 4));
  assert.equal(await content(bridge, "pods/talker/logs", { tail: 0 }), "");
  assert.equal(await content(bridge, "pods/pair/logs/proxy"), "red\nno end");
  assert.equal(
    await content(bridge, "pods/pair/logs", { tail: 1 }),
    `[app] ${numbered(300, 300)}[proxy] no end\n`,
  );
  const previous = await bridge.read({ from, path: "pods/web-5d-x/previous-logs", tail: 1 });
  assert.equal(previous.data.content, "[app] panic: no table orders\n");
  assert.match(previous.metadata.notice, /\[setup\] .*previous/);
  assert.deepEqual(names((await bridge.ls({ from, path: "pods/web-5d-x" })).entries), [
    "logs",
    "previous-logs",
  ]);
  assert.deepEqual(
    paths((await bridge.ls({ from, path: "pods/web-5d-x/previous-logs" })).entries),
    [
      "pods/web-5d-x/previous-logs/app",
    ],
  );
  await rejects(content(bridge, "pods/pair/previous-logs"), "provider_error/not_found", /previous/);
  await rejects(content(bridge, "pods/pending/logs"), "provider_error/not_found", /scheduled/);
  await rejects(content(bridge, "pods/pair/logs/x"), "provider_error/not_found", /app, proxy/);
  await rejects(content(bridge, "pods/mute/logs"), "provider_error", /disk failure/);
});

Deno.test("kubernetes: a cursor keeps its place in several logs that grow", async () => {
  await using bridge = await newNamespace("busy");
  await addPod(cluster, "busy", { a: numbered(1, 90), b: "", c: `${numbered(1, 90)}open` }, "busy");
  const args = { from, path: "pods/busy/logs", tail: 60 };
  const whole = (await bridge.read(args)).data.content;
  const pages = await allPages(async (args) => {
    const page = await bridge.read(args);
    for (const log of ["busy/a", "busy/b", "busy/c"]) {
      kubelet.logs.set(log, `${kubelet.logs.get(log)}more\n`);
    }
    return page;
  }, { ...args, max_bytes: 1000 });
  assert.ok(pages.length > 3);
  assert.equal(pages.map(({ data }) => data.content).join(""), whole);
  kubelet.logs.set("busy/a", "rotated\n");
  await rejects(bridge.read({ ...args, cursor: pages[0].metadata.next_cursor }), "invalid_cursor");
});

Deno.test("kubernetes: long lines, a lost log and an unresponsive node are all reported", async () => {
  await using bridge = await newNamespace("odd");
  const long = `${"x".repeat(100_000)}\nlast\n`;
  await addPod(cluster, "odd", {
    long: `first\n${long}`,
    lost: () => new Response("unable to retrieve container logs for containerd://1f"),
  }, "odd");
  assert.equal(await content(bridge, "pods/odd/logs/long", { tail: 2 }), long);
  assert.equal(await content(bridge, "pods/odd/logs/long", { tail: 3 }), `first\n${long}`);
  await rejects(content(bridge, "pods/odd/logs/lost"), "provider_error", /unable to retrieve/);
  const unreadable = ({ skipped }) =>
    skipped.find(({ reason }) => reason === "unreadable").examples;
  assert.deepEqual(unreadable(await bridge.search({ from, text: "unable" })), [
    "pods/odd/logs/lost",
  ]);

  kubelet.stampsPieces = true;
  const { metadata } = await bridge.read({ from, path: "pods/odd/logs/long" })
    .finally(() => kubelet.stampsPieces = false);
  assert.match(metadata.notice, /kubelet.*timestamps/);

  const stall = Promise.withResolvers();
  await addPod(cluster, "down", { app: () => stall.promise }, "odd");
  await using hasty = await projectOf(cluster.entry("odd")).open({ timeout: 6 });
  const pages = await allPages(hasty.search, { from, text: "first" });
  stall.resolve(new Response(""));
  assert.ok(unreadable(pages[0]).includes("pods/down/logs/app"));
  assert.deepEqual(paths(pages.flatMap(({ hits }) => hits)), ["pods/odd/logs/long"]);
});

Deno.test("kubernetes: a path narrows a search to a workload's own events and logs", async () => {
  await using bridge = await open();
  const found = async (path, text) => paths((await bridge.search({ from, path, text })).hits);
  assert.deepEqual(await found("deployments/web", "needle"), ["events/a"]);
  assert.deepEqual(await found("deployments/web", "panic"), ["pods/web-5d-x/previous-logs/app"]);
  assert.deepEqual(await found("pods/web-5d-x/logs", "starting"), ["pods/web-5d-x/logs/app"]);
  assert.deepEqual(await bridge.search({ from, path: "events", text: "^back-off", regex: true }), {
    hits: [{
      from,
      path: "events/b",
      snippet: "Warning BackOff pod/web-5d-x: Back-off restarting failed container",
    }],
  });
  const { hits, skipped } = await bridge.search({ from, path: "configmaps", text: "bravo" });
  assert.deepEqual([hits, skipped[0].examples], [[], ["configmaps", "pods"]]);
});
