// The browser provider and tabs that the browser has put to sleep.

import assert from "node:assert/strict";
import { openSocket } from "../../src/providers/browser/socket.ts";
import { rejects, writeFiles } from "../support/project.ts";
import { tempDir } from "../support/servers.ts";
import { from, startTabs } from "../support/tabs.ts";

// Only an extension can discard a tab on demand.
const extension = tempDir();
writeFiles(extension, {
  "manifest.json": JSON.stringify({
    manifest_version: 3,
    name: "discard",
    version: "1",
    permissions: ["tabs"],
    background: { service_worker: "worker.js" },
  }),
  "worker.js": "",
});

Deno.test("browser: a discarded tab is listed, reported in skipped, and not reloaded", async () => {
  const tabs = await startTabs([`--load-extension=${extension}`]);
  let loads = 0;
  const headers = { "content-type": "text/html", "cache-control": "no-store" };
  await tabs.open("wiki.test", () => (loads++, new Response("<title>Old</title>a", { headers })));
  await tabs.visit("about:blank");
  const worker = await tabs.browser.waitForTarget((target) => target.url().endsWith("/worker.js"));
  const { targetInfo } = await (await worker.createCDPSession()).send("Target.getTargetInfo");
  // A tab does not stay asleep while Puppeteer is connected.
  await tabs.browser.disconnect();
  const [address, signal] = [`127.0.0.1:${tabs.port}`, new AbortController().signal];
  using socket = openSocket(address, `/devtools/page/${targetInfo.targetId}`, signal);
  const { result } = await socket.send("Runtime.evaluate", {
    expression: "chrome.tabs.query({ title: 'Old' }).then(([{ id }]) => chrome.tabs.discard(id))",
    awaitPromise: true,
    returnByValue: true,
  });
  assert.equal(result.value.discarded, true);

  await using bridge = await tabs.project("wiki.test").open({ timeout: 6 });
  const { entries } = await bridge.ls({ from });
  assert.deepEqual(entries.map(({ title }) => title), ["Old"]);
  const [{ path }] = entries;
  await rejects(bridge.read({ from, path }), "provider_error", /sleep/);
  const { hits, skipped } = await bridge.search({ from, text: "a" });
  assert.deepEqual([hits, skipped[0].reason, skipped[0].examples], [[], "unreadable", [path]]);
  assert.equal(loads, 1);
});

Deno.test("browser: a tab whose scripts the browser has paused is read", async () => {
  const tabs = await startTabs();
  await using tab = await tabs.open("notes.test", "still here");
  await tab.session.send("Page.setWebLifecycleState", { state: "frozen" });
  await using bridge = await tabs.project("notes.test").open();
  assert.match((await bridge.read({ from, path: tab.path })).data.content, /still here/);
});
