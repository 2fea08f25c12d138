// Rows that span several replies.

import assert from "node:assert/strict";
import { parseLinks } from "../../../src/kit/http/links.ts";
import { serveStdio } from "../../support/mcp.ts";
import { allPages, rejects } from "../../support/project.ts";
import { API_TOKEN, linkTo, paged, reply, startApi } from "../../support/rest_api.ts";

const from = "api";
const orders = (count = 23) =>
  Array.from({ length: count }, (_, i) => ({ id: i + 1, state: i % 3 ? "paid" : "open" }));
const inEnvelope = (items, next) =>
  Response.json({ request: crypto.randomUUID(), items, links: { next } });
const asCsv = (rows, next) =>
  reply(
    `id,state\n${rows.map(({ id, state }) => `${id},${state}\n`).join("")}`,
    "text/csv",
    next ? linkTo(next) : {},
  );
const rowsOf = async (bridge, args) =>
  (await allPages(bridge.read, { from, view: "rows", ...args })).flatMap(({ data }) =>
    data.content
  );
const KEYS = { next: "/links/next", allow: ["query"] };

for (const [title, wrap, part] of [["Link"], ["next", inEnvelope, "/items"], ["CSV", asCsv]]) {
  const all = orders();
  const open = all.filter(({ state }) => state === "open");

  Deno.test(`${title}: cursors give each row once, and options cover all replies`, async () => {
    await using api = startApi({ "/v1/orders": paged(all, 5, wrap) });
    await using bridge = await api.project(KEYS).open();
    const rows = (args) => rowsOf(bridge, { path: "orders", part, ...args });
    for (const bounds of [{}, { limit: 1 }, { limit: 5 }, { limit: 7 }, { max_bytes: 520 }]) {
      assert.deepEqual(await rows(bounds), all);
      assert.deepEqual(await rows({ ...bounds, where: ["state=open"] }), open);
      assert.deepEqual(await rows({ ...bounds, sort: ["id:desc"] }), all.toReversed());
    }
    assert.deepEqual(await rows({ fields: ["id"], limit: 9 }), all.map(({ id }) => ({ id })));
    assert.deepEqual(await rows({ count: true }), [{ count: 23 }]);
    assert.deepEqual(await rows({ count: true, where: ["id>20"] }), [{ count: 3 }]);
    assert.deepEqual(await rows({ group: ["state"], limit: 1 }), [
      { state: "open", count: 8 },
      { state: "paid", count: 15 },
    ]);

    api.requests.length = 0;
    const args = { from, path: "orders", view: "rows", part };
    const { metadata } = await bridge.read({ ...args, where: ["id>1"], sort: ["state"] });
    assert.deepEqual([metadata.notice, metadata.size, api.requests.length], [
      undefined,
      undefined,
      5,
    ]);
    await bridge.read({ ...args, limit: 3 });
    assert.equal(api.requests.length, 6);
  });

  Deno.test(`${title}: SQL covers all replies, and a server keeps no stale copy`, async () => {
    const rows = orders();
    await using api = startApi({ "/v1/orders": paged(rows, 5, wrap) });
    const project = api.project(KEYS);
    const table = `orders?x=1${part ? `#${part}` : ""}`;
    const statement = (prefix = "") => `SELECT sum(id) AS n FROM "${prefix}${table}"`;
    assert.deepEqual((await project.ok("query", statement("api:"))).data.content, [{ n: 276 }]);
    await using mcp = await serveStdio(project);
    const query = async (args) => (await mcp.call("query", args)).data.content;
    assert.deepEqual(await query({ from, statement: statement() }), [{ n: 276 }]);
    rows[22].id = 1023;
    assert.deepEqual(await query({ from, statement: statement() }), [{ n: 1276 }]);
    await using bridge = await project.open();
    const tables = { t: { from, path: "orders", part, where: ["state=open"] } };
    const { data } = await bridge.query({ statement: "SELECT count(*) AS n FROM t", tables });
    assert.deepEqual(data.content, [{ n: open.length }]);
    await rejects(
      bridge.query({ from, statement: 'SELECT * FROM "order?"' }),
      "provider_error/not_found",
      /HTTP 404/,
    );
  });
}

Deno.test("a notice says when there is a next page, or when only one reply was read", async () => {
  await using api = startApi({
    "/v1/orders": paged(orders(), 5, inEnvelope),
    "/v1/plain": () => reply('{"items":[1]}', undefined, { link: "</a.css>; rel=preload" }),
    "/v1/more": () => reply('{"items":[1]}', undefined, { link: "<?page=9>; rel=last" }),
    "/v1/only": () => reply('{"items":[1]}', undefined, { link: "<only>; rel=last" }),
  });
  await using bridge = await api.project(KEYS).open();
  const noticeOf = async (path, args) =>
    (await bridge.read({ from, path, ...args })).metadata.notice;
  for (const args of [{}, { part: "/items" }, { view: "text" }, { lines: "1" }]) {
    assert.match(await noticeOf("orders", args), /next page at "orders\?page=2"/);
    assert.equal(await noticeOf("orders?page=5", args), undefined);
  }
  const asRows = { view: "rows", part: "/items" };
  for (const args of [{}, { count: true }, { group: ["value"] }, { sort: ["value"] }]) {
    assert.match(await noticeOf("plain", { ...asRows, ...args }), /Only this reply was read/);
  }
  assert.match(await noticeOf("more", asRows), /Only this reply was read/);
  for (const path of ["orders?page=5", "only"]) {
    assert.equal(await noticeOf(path, asRows), undefined);
  }
  const { metadata } = await bridge.query({ from, statement: 'SELECT * FROM "plain#/items"' });
  assert.match(metadata.notice, /Only this reply was read/);
});

Deno.test("empty pages are passed over, and a later page may add columns", async () => {
  const pages = ["[]", '[{"a":1}]', "", '[{"a":2,"b":3}]', "[]"];
  const route = paged(pages, 1, ([body], next) => reply(body, undefined, next ? linkTo(next) : {}));
  await using api = startApi({ "/v1/list": route, "/v1/none": () => reply('{"items":[]}\n') });
  await using bridge = await api.project(KEYS).open();
  assert.deepEqual(await rowsOf(bridge, { path: "list", limit: 1 }), [{ a: 1 }, { a: 2, b: 3 }]);
  assert.deepEqual(await rowsOf(bridge, { path: "list", where: ["b=3"] }), [{ a: 2, b: 3 }]);
  const tables = { t: { from, path: "list", where: ["a=2"] } };
  const { data } = await bridge.query({ statement: "SELECT a, b FROM t", tables });
  assert.deepEqual(data.content, [{ a: 2, b: 3 }]);
  const none = { path: "none", part: "/items", where: ["a>1"] };
  assert.deepEqual(await rowsOf(bridge, { ...none, sort: ["b"], fields: ["c"] }), []);
  assert.deepEqual(await rowsOf(bridge, { ...none, count: true }), [{ count: 0 }]);
  await rejects(rowsOf(bridge, { path: "none", count: true }), "unsupported_operation", /\/items/);
});

Deno.test("a later page that fails, or is not like the first, fails the read", async () => {
  const second = {
    gone: [() => reply("", undefined, {}, 404), /later page.*404/],
    login: [() => reply("<p>Sign in</p>", "text/html"), /later page.*no rows view/],
    swapped: [() => reply("state,id\npaid,2\n", "text/csv"), /later page.*columns differ/],
    json: [() => Response.json([{ id: 2 }]), /later page.*format/],
  };
  await using api = startApi({
    "/v1/first": ({ search }) => asCsv(orders(2), search.slice(1)),
    "/v1/token": () => inEnvelope([1], 2),
    "*": ({ pathname }) => second[pathname.slice(4)][0](),
  });
  await using bridge = await api.project(KEYS).open();
  for (const [name, [, pattern]] of Object.entries(second)) {
    await assert.rejects(rowsOf(bridge, { path: `first?${name}`, count: true }), pattern);
  }
  await rejects(rowsOf(bridge, { path: "token", part: "/items" }), "provider_error", /not a URL/);
});

Deno.test("next links that loop are an error, also across cursors", async () => {
  await using api = startApi({
    "/v1/ring": ({ searchParams: query }) => {
      const [at, size] = [Number(query.get("at") ?? -1), Number(query.get("size"))];
      return Response.json([at], { headers: linkTo(`?size=${size}&at=${(at + 1) % size}`) });
    },
  });
  await using bridge = await api.project().open();
  for (const [size, limit] of [[1, 100], [30, 100], [3, 1], [20, 1]]) {
    await rejects(rowsOf(bridge, { path: `ring?size=${size}`, limit }), "provider_error", /loop/);
  }
});

Deno.test("a cursor is refused if the rows that it depends on have changed", async () => {
  const rows = orders();
  await using api = startApi({ "/v1/orders": paged(rows, 5) });
  await using bridge = await api.project().open();
  for (
    const [args, change] of [
      [{ view: "rows", limit: 7 }, () => rows.shift()],
      [{ view: "rows", limit: 5 }, () => rows.unshift({ id: 0 })],
      [{ view: "rows", limit: 2, sort: ["id:desc"] }, () => rows.pop()],
      [{ max_bytes: 300 }, () => rows.reverse()],
    ]
  ) {
    const cursor = (await bridge.read({ from, path: "orders", ...args })).metadata.next_cursor;
    change();
    await rejects(bridge.read({ from, path: "orders", ...args, cursor }), "invalid_cursor");
  }
});

Deno.test("a next link that contains the token is followed, but not shown or stored", async () => {
  const withToken = (page, next) =>
    Response.json(page, {
      headers: next ? linkTo(`${next}&t=${encodeURIComponent(API_TOKEN)}`) : {},
    });
  await using api = startApi({ "/v1/orders": paged(orders(), 5, withToken) });
  await using bridge = await api.project().open();
  const pages = await allPages(bridge.read, { from, path: "orders", view: "rows", limit: 4 });
  assert.deepEqual(pages.flatMap(({ data }) => data.content), orders());
  const cursors = pages.map(({ metadata: { next_cursor = "" } }) =>
    new TextDecoder().decode(Uint8Array.fromBase64(next_cursor, { alphabet: "base64url" }))
  );
  const { metadata } = await bridge.read({ from, path: "orders" });
  assert.match(metadata.notice, /next page/);
  assert.ok(!JSON.stringify([cursors, metadata]).includes(API_TOKEN.slice(-8)));
});

Deno.test("the Link header is parsed as RFC 8288 describes", () => {
  for (
    const header of [
      '<a,b;c>; rel="next"',
      '</x>; rel=prev,<a,b;c> ; REL = "last NEXT"',
      "</x>; rel=preload; crossorigin, <a,b;c>; rel=next",
      '</x>; title="a \\"; rel=next, <y>"; rel=up, <a,b;c>; title="<"; rel=next',
      '</x>; rel=up; rel=next, </y>; anchor="/other"; rel=next, <a,b;c>; rel=next, </z>; rel=next',
    ]
  ) assert.equal(parseLinks(header).get("next"), "a,b;c", header);
});
