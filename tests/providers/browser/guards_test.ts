import assert from "node:assert/strict";
import { maskTitle, maskUrl } from "../../../src/providers/browser/mask.ts";
import { isInSites, normalizeSite } from "../../../src/providers/browser/sites.ts";
import { makeProject, rejects } from "../../support/project.ts";
import { freePort } from "../../support/servers.ts";

const from = "web";
const projectOf = (port, sites = ["wiki.test"]) =>
  makeProject({ providers: { web: { type: "browser", uri: `cdp://127.0.0.1:${port}`, sites } } });

Deno.test("a site is a host with an optional port or leading wildcard", () => {
  assert.deepEqual(
    ["Example.COM.", "*.bücher.test", "localhost:3000", "a.test:80", "[0::1]:8080"].map(
      normalizeSite,
    ),
    ["example.com", "*.xn--bcher-kva.test", "localhost:3000", "a.test:80", "[::1]:8080"],
  );
  const wrong = ["", "*", "*.", ".a.test", "*a.test", "a.*.test", "*.0.0.1", "https://a.test"];
  for (const text of [...wrong, "a.test/docs", "u@a.test", "a.test:0", "a.test:99999", "a b"]) {
    assert.equal(normalizeSite(text), undefined, text);
  }
});

Deno.test("a URL matches sites by its host and port alone", () => {
  const sites = ["a.test", "*.b.test", "c.test:443", "localhost", "apple.test"];
  const isIn = (url) => isInSites({ sites, address: "127.0.0.1:4000" }, url);
  const inside = [
    "https://a.test/",
    "http://u:p@A.test.:8080/",
    "https://x.y.b.test/",
    "https://c.test/",
    "http://localhost:3000/",
  ];
  const outside = [
    "https://www.a.test/",
    "https://aa.test/",
    "https://a.test.evil.test/",
    "https://a.test@evil.test/",
    "https://evil.test\\@a.test/",
    "https://evil.test/a.test?.b.test#.b.test",
    "https://b.test/",
    "https://evilb.test/",
    "http://c.test/",
    "https://c.test:4430/",
    "https://\u0430pple.test/",
    "http://localhost:4000/json/list",
    "blob:https://a.test/1",
    "view-source:https://a.test/",
    "file://a.test/etc/passwd",
    "chrome-extension://a.test/",
    "about:blank",
    "",
  ];
  assert.deepEqual([...inside, ...outside].filter(isIn), inside);
});

Deno.test("a URL's credentials and secret-looking parameters are masked", () => {
  const cases = {
    "?q=tea&author=ann&keyword=x&state=open#top": "?q=tea&author=ann&keyword=x&state=open#top",
    "?code=1&api_key=2&X-Amz-Signature=3&page=4":
      "?code=***&api_key=***&X-Amz-Signature=***&page=4",
    "#access_token=1&type=bearer": "#access_token=***&type=bearer",
    "#/reset?%74oken=1": "#/reset?%74oken=***",
    "cart;jsessionid=1": "cart;jsessionid=***",
    "?next=%2Fback%3Ftoken%3D1&to=%2Fhome": "?next=***&to=%2Fhome",
    "login/eyJhbGc.eyJzdWI.c2ln": "login/***",
  };
  for (const [given, shown] of Object.entries(cases)) {
    assert.equal(maskUrl(`https://ann:pw@a.test/${given}`), `https://a.test/${shown}`);
  }
  assert.equal(maskTitle("a.test/?token=1\u{e0041}"), "a.test/?token=***");
});

Deno.test("connect needs sites, and saves them as a list", async () => {
  const project = makeProject({ providers: {} });
  const connect = ["connect", `cdp://127.0.0.1:${freePort()}`, "--as", from, "--no-verify"];
  assert.match((await project.fails("invalid_value", ...connect)).message, /required/);
  const { message } = await project.fails("invalid_value", ...connect, "--set", "sites=a,*");
  assert.match(message, /item 2\b.*\bhost\b/);
  await project.fails("invalid_uri", ...connect.with(1, `${connect[1]}/json`));
  await project.ok(...connect, "--set", "sites=a.test,*.b.test");
  assert.match(project.text("bridge.yaml"), /a\.test[^]*"\*\.b\.test"/);
});

Deno.test("a port without a browser says how to start one", async () => {
  await using closed = await projectOf(freePort()).open();
  await rejects(closed.ls({ from }), "provider_error/unreachable", /--user-data-dir/);
  let reply;
  await using server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, () => reply);
  await using bridge = await projectOf(server.addr.port).open();
  for (reply of [new Response("<p>hello"), Response.json({}), Response.redirect("http://a.test")]) {
    await rejects(bridge.ls({ from }), "provider_error", /not .*debugging port/);
  }
  reply = new Response("Host header is specified and is not an IP address", { status: 403 });
  await rejects(bridge.ls({ from }), "provider_error", /IP address/);
});

/** A browser with one tab on wiki.test, whose own socket answers with `reply(method)`. */
function startFake(reply) {
  const targetInfo = { targetId: "A", type: "page", url: "http://wiki.test/" };
  const results = {
    "Target.getTargets": { targetInfos: [targetInfo] },
    "Target.getTargetInfo": { targetInfo },
    "Target.attachToTarget": { sessionId: "1" },
    "Page.getNavigationHistory": { currentIndex: 0, entries: [{ ...targetInfo, title: "" }] },
    "Page.getFrameTree": { frameTree: { frame: { id: "A" } } },
  };
  return Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, (request) => {
    if (request.url.endsWith("/json/version")) {
      return Response.json({ webSocketDebuggerUrl: "ws://elsewhere.invalid/devtools/browser/1" });
    }
    const { socket, response } = Deno.upgradeWebSocket(request);
    socket.onmessage = ({ data }) => {
      const { id, method } = JSON.parse(data);
      socket.send(JSON.stringify({ id, result: results[method] ?? reply(targetInfo) }));
    };
    return response;
  });
}

function snapshotOf(url) {
  const document = {
    documentURL: 0,
    title: 1,
    nodes: {
      nodeName: [2],
      nodeValue: [],
      parentIndex: [-1],
      backendNodeId: [1],
      contentDocumentIndex: { index: [] },
    },
    layout: { nodeIndex: [], bounds: [], offsetRects: [] },
    textBoxes: { layoutIndex: [] },
  };
  return { documents: [document], strings: [url, "Payroll", "#document"] };
}

Deno.test("a tab that is outside sites at the moment of the snapshot returns nothing", async () => {
  let snapshot;
  await using fake = startFake((target) => snapshot(target));
  await using bridge = await projectOf(fake.addr.port).open();
  const read = () => bridge.read({ from, path: "A" });
  snapshot = ({ url }) => snapshotOf(url);
  assert.match((await read()).data.content, /Payroll/);
  // The tab returns to an allowed site before Bridge checks it again.
  snapshot = () => snapshotOf("http://evil.test/");
  await rejects(read(), "provider_error", /has not loaded/);
  assert.deepEqual((await bridge.search({ from, text: "Payroll" })).hits, []);
  snapshot = (target) => {
    target.url = "view-source:http://wiki.test/";
    return snapshotOf("http://wiki.test/");
  };
  await rejects(read(), "provider_error/not_found");
});

Deno.test("a page that is too large is listed in skipped", async () => {
  await using fake = startFake(() => "x".repeat(65 * 1024 * 1024));
  await using bridge = await projectOf(fake.addr.port).open();
  await rejects(bridge.read({ from, path: "A" }), "limit_exceeded");
  const { skipped } = await bridge.search({ from, text: "x" });
  assert.deepEqual(skipped.map(({ reason, examples }) => [reason, examples]), [["too_large", [
    "A",
  ]]]);
});
