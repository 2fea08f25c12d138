// The browser provider's contract, and which tabs it reaches.

import assert from "node:assert/strict";
import { literalMatcher } from "../../src/content/match.ts";
import { openBrowser } from "../../src/providers/browser/driver.ts";
import { providerContract } from "../support/contract.ts";
import { serveStdio } from "../support/mcp.ts";
import { allPages, makeProject, rejects } from "../support/project.ts";
import { freePort } from "../support/servers.ts";
import { from, startTabs } from "../support/tabs.ts";

const SECRET = "s3cr3t-of-the-bank";
const tabs = await startTabs();
const numbered = (count) =>
  Array.from({ length: count }, (_, i) => `<p>line ${i + 1} é needle`).join("");

const big = await tabs.open("shop.test", `<title>Stock</title>${numbered(400)}`);
const mixed = await tabs.visit(
  tabs.serve(
    `ann:${SECRET}@eu.shop.test`,
    `<p>alfa <a href="/x">in a</a> link needle<canvas></canvas><p hidden>${SECRET}
    <input value="${SECRET}"><script>document.cookie = "a=${SECRET}"</script>`,
  ) + `?access_token=${SECRET}`,
);
const down = await tabs.visit("http://down.test/");
// Its long URL makes the tab list most of a listing's traffic, so that injected faults hit it.
const bank = await tabs.visit(
  `${tabs.serve("bank.test", `<title>${SECRET}</title>${SECRET} needle`)}?${"x".repeat(12_000)}`,
);
const SITES = ["shop.test", "*.shop.test", "down.test"];

providerContract("browser", {
  entry: tabs.entry(SITES),
  big: big.path,
  missing: "0".repeat(32),
  outside: {
    path_traversal: ["../json/list", `${big.path}/../../browser`],
    "provider_error/not_found": [
      bank.path,
      bank.path.toLowerCase(),
      `${big.path}/../${bank.path}`,
      `${big.path}?`,
      "http://bank.test/",
    ],
  },
  forbidden: SECRET,
  search: { text: "needle" },
  planted: [
    { text: "alfa in a link", hit: mixed.path },
    { text: "stock", hit: big.path },
    { text: "drawn", skipped: "unsupported", example: mixed.path },
    { text: "unloaded", skipped: "unreadable", example: down.path },
    { text: "needle", secret: bank.path },
  ],
  secrets: [SECRET],
  grant: { read: [], net: [`127.0.0.1:${tabs.port}`] },
  network: { upstream: { port: tabs.port }, via: (port) => tabs.entry(SITES, port) },
});

const listed = async (bridge) => (await bridge.ls({ from })).entries.map(({ path }) => path);

async function assertAbsent(bridge, { path, url }) {
  const none = await rejects(bridge.read({ from, path: "none" }), "provider_error/not_found");
  for (const [verb, args] of [["ls"], ["read"], ["describe"], ["search", { text: "e" }]]) {
    const error = await rejects(bridge[verb]({ from, path, ...args }), "provider_error/not_found");
    assert.equal(JSON.stringify(error).replace(path, "none"), JSON.stringify(none), url);
  }
  const all = [bridge.ls({ from }), bridge.describe({ from }), bridge.search({ from, text: "e" })];
  assert.ok(!JSON.stringify(await Promise.all(all)).includes(path), url);
}

Deno.test("browser: a tab has its title and address, without their secrets", async () => {
  await using bridge = await tabs.project("eu.shop.test").open();
  const name = `eu.shop.test${new URL(mixed.url).pathname}?access_token=***`;
  const tab = { path: mixed.path, title: "", url: `http://${name}` };
  const entry = { ...tab, name: mixed.path, entry_type: "tab" };
  assert.deepEqual(await bridge.ls({ from }), { entries: [entry] });
  assert.deepEqual(await bridge.describe({ from, path: mixed.path }), entry);
  assert.deepEqual(await bridge.describe({ from }), { sites: ["eu.shop.test"], tabs: [tab] });
  const { data } = await bridge.read({ from, path: mixed.path });
  assert.equal(data.content.split("\n")[0], `<!-- ${tab.url} -->`);
  assert.ok(!data.content.includes(SECRET));
});

Deno.test("browser: only pages that are served by the sites exist", async () => {
  await using bridge = await tabs.project("wiki.test", "bücher.test", "127.0.0.1").open();
  for (const host of ["wiki.test.", "wiki.test:8080", "bücher.test"]) {
    await using tab = await tabs.open(host, "here");
    assert.match((await bridge.read({ from, path: tab.path })).data.content, /here/);
  }
  await using wiki = await tabs.open("wiki.test", "here");
  const blob = await wiki.page.evaluate(() => URL.createObjectURL(new Blob(["here"])));
  for (
    const url of [
      tabs.serve("wiki.test@evil.test", "here"),
      tabs.serve("wiki.test.evil.test", "<title>http://wiki.test/</title>here"),
      `view-source:${wiki.url}`,
      `http://127.0.0.1:${tabs.port}/json/list`,
      "data:text/html,wiki.test",
      "about:blank",
      blob,
    ]
  ) {
    await using tab = await tabs.visit(url);
    await assertAbsent(bridge, tab);
  }
  assert.deepEqual(await listed(bridge), [wiki.path]);
});

Deno.test("browser: a frame cannot be read as a tab, even by its id", async () => {
  await using bridge = await tabs.project("wiki.test").open();
  await using tab = await tabs.open("evil.test", `<iframe src=${tabs.serve("wiki.test", "here")}>`);
  const { targetInfos } = await tab.session.send("Target.getTargets");
  const { targetId: path, url } = targetInfos.find(({ type }) => type === "iframe");
  await assertAbsent(bridge, { path, url });
});

Deno.test("browser: a tab that leaves sites is unreachable through cursors and the cache", async () => {
  const project = makeProject({
    providers: { [from]: { ...tabs.entry(["wiki.test"]), cache_ttl: 600 } },
  });
  await using mcp = await serveStdio(project);
  await using tab = await tabs.open("wiki.test", numbered(200));
  const read = { from, path: tab.path, max_bytes: 1500 };
  const search = { from, text: "needle", limit: 2 };
  const { metadata } = await mcp.call("read", read);
  const { next_cursor } = await mcp.call("search", search);
  assert.equal((await mcp.call("ls", { from })).entries.length, 1);
  await mcp.call("describe", { from, path: tab.path });

  await tab.page.goto(tabs.serve("evil.test", numbered(200)));
  for (const cursor of [undefined, metadata.next_cursor]) {
    const error = await mcp.fails("provider_error", "read", { ...read, cursor });
    assert.equal(error.reason, "not_found");
  }
  await mcp.fails("provider_error", "describe", { from, path: tab.path });
  assert.deepEqual(await mcp.call("search", search), { hits: [] });
  assert.deepEqual(await mcp.call("search", { ...search, cursor: next_cursor }), { hits: [] });
  assert.deepEqual(await mcp.call("ls", { from }), { entries: [] });
});

Deno.test("browser: a page that is navigating to an allowed site is not shown as that site", async () => {
  await using bridge = await tabs.project("wiki.test").open();
  await using tab = await tabs.open("evil.test", `<title>${SECRET}</title>${SECRET}`);
  const [asked, answer] = [Promise.withResolvers(), Promise.withResolvers()];
  const going = tab.page.goto(tabs.serve("wiki.test", () => (asked.resolve(), answer.promise)));
  await asked.promise;
  try {
    await assertAbsent(bridge, tab);
  } finally {
    answer.resolve(new Response("here"));
    await going;
  }
  assert.deepEqual(await listed(bridge), [tab.path]);
});

Deno.test("browser: a cursor notices a page that has changed", async () => {
  await using bridge = await tabs.project("wiki.test").open();
  await using tab = await tabs.open("wiki.test", numbered(200));
  const read = { from, path: tab.path, max_bytes: 1500 };
  const search = { from, text: "needle", limit: 2 };
  const { metadata } = await bridge.read(read);
  const { next_cursor } = await bridge.search(search);
  await tab.page.evaluate(() => document.querySelector("p").textContent = "line 0 é needle");
  await rejects(bridge.read({ ...read, cursor: metadata.next_cursor }), "invalid_cursor");
  await rejects(bridge.search({ ...search, cursor: next_cursor }), "invalid_cursor");
});

Deno.test("browser: frozen tabs and frames are listed in skipped, and the others are searched", async () => {
  const sites = ["wiki.test", "dialog.test", "busy.test", "frame.test"];
  await using bridge = await tabs.project(...sites).open();
  const [dialog, busy, frame] = ["alert(1)", "for (;;);", "for (;;);"].map(tabs.freezing);
  await using first = await tabs.open("dialog.test", dialog.html);
  await using second = await tabs.open("busy.test", busy.html);
  await using framing = await tabs.open(
    "wiki.test",
    `<p>needle</p><iframe src=${tabs.serve("frame.test", frame.html)}></iframe>`,
  );
  await dialog.freeze(first.page);
  await busy.freeze(second.page);
  await frame.freeze(framing.page.frames()[1]);

  assert.equal((await listed(bridge)).length, 3);
  const [pages, { data }] = await Promise.all([
    allPages(bridge.search, { from, text: "needle" }),
    bridge.read({ from, path: framing.path }),
    ...[first, second].map(({ path }) =>
      rejects(bridge.read({ from, path }), "provider_error", /not respond.*dialog/)
    ),
  ]);
  assert.match(data.content, /needle\n\n\[not read: frame that .* does not answer\]/);
  assert.deepEqual(pages.flatMap(({ hits }) => hits.map(({ path }) => path)), [framing.path]);
  const skipped = pages.flatMap(({ skipped = [] }) => skipped);
  assert.ok(skipped.every(({ reason }) => reason === "unreadable"));
  assert.deepEqual(
    skipped.flatMap(({ examples }) => examples).sort(),
    [first.path, second.path, framing.path].sort(),
  );
});

Deno.test("browser: a search that runs out of time pauses between tabs, and resumes there", async () => {
  const address = `127.0.0.1:${tabs.port}`;
  const provider = openBrowser({ address, sites: ["shop.test", "eu.shop.test"] }, { name: from });
  const search = async (after, isLate) => {
    const request = { path: "", after, includes: () => true, ...literalMatcher("needle") };
    request.shouldPause = () => isLate;
    const call = { signal: new AbortController().signal, deadline: Infinity };
    return (await Array.fromAsync(provider.search(request, call))).flat();
  };
  const pause = (await search(undefined, true)).at(-1);
  assert.equal(pause.value, undefined);
  const second = [big.path, mixed.path].sort()[1];
  const all = await search(undefined, false);
  assert.deepEqual(
    await search(pause.position, false),
    all.filter(({ value }) => value.path === second),
  );
});

Deno.test("browser: a page that did not load, and one that crashed, are errors", async () => {
  await using bridge = await tabs.project("down.test", "crash.test").open({ timeout: 6 });
  await rejects(bridge.read({ from, path: down.path }), "provider_error", /has not loaded/);
  await using tab = await tabs.open("crash.test", "here");
  const crashed = new Promise((resolve) => tab.page.once("error", resolve));
  tab.session.send("Page.crash").catch(() => {});
  await crashed;
  await rejects(bridge.read({ from, path: tab.path }), "provider_error", /crashed/);
});

Deno.test("browser: a proxy in the environment is not used for loopback", async () => {
  const env = { HTTP_PROXY: `http://127.0.0.1:${freePort()}` };
  const { data } = await tabs.project("shop.test").ok("read", big.path, "--from", from, { env });
  assert.match(data.content, /# Stock/);
});
