// Collections and vectors that a search or a write omits are reported.

import assert from "node:assert/strict";
import { allPages, rejects } from "../../support/project.ts";
import { startQdrant } from "../../support/qdrant.ts";
import { from, openStore, paths } from "../../support/vectors.ts";

const dot = (size) => ({ size, distance: "Dot" });
const near = { from, vector: [1] };
const gapsOf = (pages) =>
  pages.flatMap(({ skipped = [] }) => skipped).map(({ reason, examples }) => [reason, ...examples]);

/** The collections `a` and `b` each hold three points, and those of `b` are nearer. */
function test(title, work) {
  Deno.test(`qdrant: ${title}`, async () => {
    await using fake = startQdrant();
    for (const [name, scale] of [["a", 1], ["b", 10]]) {
      const points = [1, 2, 3].map((id) => ({ id, vector: [id * scale] }));
      await fake.fill(name, { vectors: dot(1) }, points);
    }
    await using bridge = await openStore(fake.entry);
    await work(bridge, fake);
  });
}

for (const refused of ["", "/points/query"]) {
  test(
    `a collection refused at "${refused}" is reported once, and the others are searched`,
    async (bridge, fake) => {
      fake.forbids = (name, route) => name === "b" && route === refused;
      const pages = await allPages(bridge.search, { ...near, limit: 1 });
      assert.deepEqual(pages.flatMap(paths), ["a/3", "a/2", "a/1"]);
      assert.deepEqual(gapsOf(pages), [["unreadable", "b"]]);
      await rejects(bridge.search({ ...near, path: "b" }), "provider_error/auth_failed");
    },
  );

  test(`a refusal at "${refused}" that starts between pages loses no hit`, async (bridge, fake) => {
    const { next_cursor: cursor } = await bridge.search({ ...near, limit: 2 });
    fake.forbids = (name, route) => name === "b" && route === refused;
    await rejects(bridge.search({ ...near, cursor }), "provider_error/auth_failed");
  });
}

test("a refusal that ends between pages repeats no hit", async (bridge, fake) => {
  fake.forbids = (name) => name === "b";
  const { next_cursor: cursor } = await bridge.search({ ...near, limit: 2 });
  fake.forbids = undefined;
  assert.deepEqual(paths(await bridge.search({ ...near, cursor })), ["a/1"]);
});

test("describe lists a collection that is refused", async (bridge, fake) => {
  fake.forbids = (name) => name === "b";
  const [a, b] = (await bridge.describe({ from })).collections;
  assert.deepEqual([a.point_estimate, b.name], [3, "b"]);
  assert.match(b.notice, /Forbidden/);
});

test("a 408 is a timeout, not a refusal", async (bridge, fake) => {
  fake.intercept = ({ path }) => path.includes("/b/points") && new Response("", { status: 408 });
  await rejects(bridge.search(near), "timeout");
});

const TWO = { vectors: { text: dot(1), image: dot(200) } };
const point = { id: 1, vector: { text: [1], image: Array(200).fill(0.125) } };

test("a named vector that is incompatible with the search is reported", async (bridge, fake) => {
  await fake.fill("c", TWO, [point]);
  assert.deepEqual(gapsOf([await bridge.search(near)]), [["unsupported", "c:image"]]);
  assert.deepEqual(gapsOf([await bridge.search({ ...near, path: "c:text" })]), []);
});

test("a shortened vector that is written back keeps the stored one", async (bridge, fake) => {
  await fake.fill("c", TWO, [point]);
  const at = { from, path: "c/1" };
  const { content } = (await bridge.read({ ...at, max_bytes: 700 })).data;
  const { warning } = await bridge.write({ ...at, content, overwrite: true });
  assert.match(warning, /\bvector\b/);
  assert.deepEqual((await bridge.read(at)).data.content.vector, point.vector);
});

test("a write that removes a named vector warns about it", async (bridge, fake) => {
  await fake.fill("c", TWO, [point]);
  const write = { from, path: "c/1", content: { vector: [2] }, overwrite: true };
  assert.match((await bridge.write(write)).warning, /"image"/);
});
