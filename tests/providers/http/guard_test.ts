// No path, redirect, next link or cursor leaves the allowed paths.

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { cursorsFor } from "../../../src/core/paging/cursor.ts";
import { filterScope } from "../../../src/core/read/filters.ts";
import { createGuard } from "../../../src/providers/http/guard.ts";
import { rejects } from "../../support/project.ts";
import { check } from "../../support/properties.ts";
import { API_TOKEN, linkTo, paged, redirect, startApi } from "../../support/rest_api.ts";

const from = "api";
const paths = ["orders", "orders/*", "files/{name}.json", "docs/**", "tags/"];

Deno.test("an allowed path is requested in one spelling, with its query string", async () => {
  await using api = startApi({ "*": () => Response.json({}) });
  await using bridge = await api.project({ paths }).open();
  const cases = {
    "orders?status=open&ids[]=1,2": "orders?status=open&ids[]=1,2",
    "/orders": "orders",
    "%6frders/%41": "orders/A",
    "orders/é b": "orders/%C3%A9%20b",
    "orders/%c3%a9%3a": "orders/%C3%A9%3A",
    "orders/a@b.example:1": "orders/a@b.example:1",
    "orders/100%25": "orders/100%25",
    "orders?q=a\tb\n%23/../c? ": "orders?q=a%09b%0A%23/../c?%20",
    "files/a.b.json": "files/a.b.json",
    "docs/a/b/": "docs/a/b/",
    "tags/": "tags/",
  };
  for (const path in cases) await bridge.read({ from, path });
  assert.deepEqual(api.requests, Object.values(cases).map((path) => `/v1/${path}`));
});

Deno.test("any other path is excluded before a request is sent", async () => {
  await using api = startApi({ "*": () => Response.json({}) });
  await using bridge = await api.project({ paths }).open();
  const names = [
    ...["", ".", "..", "%2e%2e", ".%2E", "%252e%252e", "..%20", "．．", "%u002e", "%c0%ae", ".\t."],
    ...["1/items", "../admin", "..%2Fadmin", "..%252fadmin", "..\\admin", "a%5cb", "a／b", "/1"],
    ...["..;", "1;x=y", "1%3Bx", "1#x", "1?a#b", "1%00", "1%0d%0a", "100%", "\ud800"],
  ];
  for (
    const path of [
      ...names.map((name) => `orders/${name}`),
      ...["admin", "Orders", "ordersx", "/", "?a=1", "tags", "docs", "docs/", "docs/a/../../admin"],
      ...["files/.json", "files/a.xml", "files/a?.json", "files/a%3F.json", "files/a;.json"],
      ...[
        "//orders",
        `//127.0.0.1:${api.port}/v1/orders`,
        `${api.origin}/v1/orders`,
        "../v1/orders",
      ],
    ]
  ) await rejects(bridge.read({ from, path }), "path_excluded");
  for (const path of ["orders/*", "files/{name}.json", "orders/{id}"]) {
    await rejects(bridge.read({ from, path }), "invalid_value", /template/);
  }
  assert.deepEqual(api.requests, []);
});

Deno.test("however a server decodes an accepted path, it is an allowed one", async () => {
  const base = "http://127.0.0.1:1/v1";
  const guard = createGuard({ url: base, paths, headers: {} }, from);
  const allowed = /^\/v1\/(orders(\/[^/]+)?|files\/[^/]+\.json|docs\/.+|tags\/)$/;
  const unescape = (path) =>
    path.replace(/%([\da-f]{2})/gi, (_, h) => String.fromCharCode(`0x${h}`));
  const pieces = [
    ..."aaa/./\\;?#% \t2ef．",
    "..",
    "%2e",
    "%2F",
    "%25",
    "%5c",
    "%3F",
    "%32",
    ".json",
  ];
  const rest = fc.string({ unit: fc.constantFrom(...pieces), maxLength: 5 });
  let accepted = 0;
  await check(
    [fc.constantFrom("orders/", "files/", "docs/", "/orders", ""), fc.array(rest)],
    (a, all) => {
      for (const given of all.flatMap((b) => [a + b, `${a}${b}.json`])) {
        let url;
        try {
          url = guard.urlOf(given);
        } catch (error) {
          assert.equal(error.code, "path_excluded");
          continue;
        }
        accepted++;
        assert.equal(guard.urlOf(guard.pathOf(url, "It")).pathname, url.pathname);
        for (let [path, i] = [url.pathname, 0]; i < 3; [path, i] = [unescape(path), i + 1]) {
          const { origin, pathname } = new URL(path.replace(/;[^/]*/g, ""), url);
          assert.equal(origin, "http://127.0.0.1:1");
          assert.match(pathname, allowed, given);
        }
      }
    },
  );
  assert.ok(accepted > 300, `${accepted}`);
});

Deno.test("redirects and next links are followed only to allowed paths", async () => {
  await using other = startApi({ "*": () => Response.json([]) });
  await using api = startApi({
    "/v1/orders/go": ({ searchParams }) => redirect(searchParams.get("to")),
    "/v1/orders/list": ({ searchParams }) =>
      Response.json([{ id: 1 }], { headers: linkTo(searchParams.get("to")) }),
    "/v1/orders/loop": () => redirect("loop"),
    "/v1/orders/2": (_, { headers }) => Response.json([{ id: headers.has("authorization") && 2 }]),
  });
  // The other origin is in the sandbox's grant too, so only the guard protects it.
  const project = api.project();
  project.configure({ api: api.entry({ paths }), other: other.entry() });
  await using bridge = await project.open();
  const rows = (kind, to) =>
    bridge.read({ from, path: `orders/${kind}?to=${encodeURIComponent(to)}`, view: "rows" });
  for (const to of ["2", "../orders/2#top", "/v1/orders/2", `${api.origin}/v1/orders/2`]) {
    assert.deepEqual((await rows("go", to)).data.content, [{ id: 2 }]);
    assert.deepEqual((await rows("list", to)).data.content, [{ id: 1 }, { id: 2 }]);
  }
  api.requests.length = 0;
  for (
    const to of [
      ...["../admin?signature=abc", "/orders", "/v1x/orders", "%2e%2e/admin", "..%2Fadmin", "2;x"],
      `${other.origin}/v1/orders`,
      `//127.0.0.1:${other.port}/v1/orders`,
      `https://127.0.0.1:${api.port}/v1/orders`,
      `http://me:word@127.0.0.1:${api.port}/v1/orders`,
      `/${encodeURIComponent(API_TOKEN)}`,
      "data:application/json,[]",
    ]
  ) {
    for (const kind of ["go", "list"]) {
      const { message } = await rejects(rows(kind, to), "path_excluded");
      assert.doesNotMatch(message, /signature|word|9f2c/);
    }
  }
  assert.deepEqual(api.requests.filter((path) => !/^\/v1\/orders\/(go|list)\?/.test(path)), []);
  await project.fails("path_excluded", "read", `orders/go?to=${other.origin}/v1/a`, "--from", from);
  assert.deepEqual(other.requests, []);
  await rejects(bridge.read({ from, path: "orders/loop" }), "provider_error", /too many/);
  const { metadata } = await bridge.read({ from, path: "orders/list?to=/admin" });
  assert.match(metadata.notice, /next page, but its link is not an allowed path/);
});

Deno.test("an altered cursor is checked like any path", async () => {
  await using api = startApi({ "*": paged([1, 2, 3, 4, 5], 2) });
  await using bridge = await api.project({ paths }).open();
  const args = { from, path: "orders", view: "rows", limit: 3 };
  const cursors = cursorsFor("read", from, "orders", ...filterScope(), { view: "rows" });
  const { file, after: [page, ...rest] } = cursors.open(
    (await bridge.read(args)).metadata.next_cursor,
  );
  const resume = (page) =>
    bridge.read({ ...args, cursor: cursors.make({ file, after: [page, ...rest] }) });
  assert.deepEqual((await resume(page)).data.content, [{ value: 4 }, { value: 5 }]);
  for (const path of ["admin", "orders/../admin", `${api.origin}/admin`]) {
    await rejects(resume([path, ...page.slice(1)]), "path_excluded");
  }
  for (const bad of [null, "orders", [1, 0, 1, []], ["orders", -1, 1, []], ["orders", 9, 1, []]]) {
    await rejects(resume(bad), "invalid_cursor");
  }
  assert.deepEqual(api.requests.filter((path) => !path.startsWith("/v1/orders")), []);
});
