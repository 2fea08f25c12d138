import assert from "node:assert/strict";
import { allPages, rejects } from "../../support/project.ts";
import { from, paths, rowsOf, test, times } from "./harness.ts";

const large = times(60_000, (i) => `line ${i} of a file that is large é\n`).join("");

test("files: large, binary, odd, linked and excluded", {
  files: {
    "large.txt": large,
    "logo.bin": [0, 1, 255, 254],
    "empty": "",
    "e\u0301 #1?%2e.json": '{"id":9007199254740993}',
    "link": { link: ".env" },
    "vendor": { submodule: "a".repeat(40) },
    "keys/a.pem": "classified",
    "notes/x": "classified",
  },
}, async ({ gh, fake, bridge }) => {
  const pages = await allPages(bridge.read, { from, path: "code/large.txt", max_bytes: 500_000 });
  assert.ok(pages[0].metadata.size > 2_000_000 && pages.length > 4);
  assert.equal(rowsOf(pages).join(""), large);
  assert.equal(fake.log.filter(({ url }) => url.pathname.includes("/blobs/")).length, 1);
  assert.equal(await gh.read("code/logo.bin"), "AAH//g==");
  assert.equal(await gh.read("code/empty"), "");
  assert.equal(JSON.stringify(await gh.read("code/é #1?%2e.json")), '{"id":9007199254740993}');
  const link = await bridge.read({ from, path: "code/link" });
  assert.equal(link.data.content, ".env");
  assert.match(link.metadata.notice, /symbolic link|symlink/);
  assert.match(await gh.read("code/vendor"), /^Subproject commit a{40}/);
  assert.deepEqual(await gh.ls("code/keys"), []);
  for (const path of ["keys/a.pem", "keys/none.pem", "notes", "notes/x", "notes/none"]) {
    await rejects(gh.read(`code/${path}`), "path_excluded");
  }
  await rejects(gh.read("code/emty"), "provider_error/not_found", /code\/empty/);
  await rejects(gh.read("code/keys"), "provider_error", /directory/);
  fake.commit({ "large.txt": `${large}more` });
  const cursor = pages[0].metadata.next_cursor;
  await rejects(gh.read("code/large.txt", { cursor }), "invalid_cursor");
  fake.state.intercept = (url) => url.pathname.includes("/blobs/") && new Response("line 0");
  fake.commit({ "large.txt": "line 0 and the rest" });
  await rejects(gh.read("code/large.txt"), "provider_error/unreachable");
}, { exclude: ["notes/"] });

test("a directory of 1,200 entries is listed completely, and a tree takes one request", {
  files: {
    ...Object.fromEntries(times(1200, (i) => [`many/${i}`, ""])),
    ".gitignore": "b\n",
    "a/b/c": "",
    "z/b/c": "",
  },
}, async ({ gh, fake, bridge, project }) => {
  const all = paths(await gh.ls("", { recursive: true }));
  assert.equal(fake.log.length, 2);
  assert.deepEqual(
    all.filter((path) => !path.includes("many/")).join(" "),
    "code code/.gitignore code/a code/a/b code/a/b/c code/many code/z code/z/b code/z/b/c commits issues pulls",
  );
  assert.equal(new Set(paths(await gh.ls("code/many"))).size, 1200);
  const listed = async (bridge, args) =>
    paths((await allPages(bridge.ls, { from, ...args })).flatMap(({ entries }) => entries));
  assert.deepEqual(await listed(bridge, { limit: 1 }), ["code", "commits", "issues", "pulls"]);
  fake.state.treeLimit = 1200;
  await using fresh = await project.open();
  assert.deepEqual(await listed(fresh, { recursive: true, limit: 242 }), all);
  fake.state.treeLimit = 1000;
  fake.commit({ "many/more": "" });
  await rejects(gh.ls("code/many"), "limit_exceeded");
});

test(
  "ref chooses the files and the commits",
  { files: { a: "needle old" }, pageSize: 2 },
  async ({ gh, fake, bridge }) => {
    assert.match((await gh.status()).message, /ref "next\/#1".*not found/);
    times(4, (i) => fake.commit({ a: `\nneedle ${i}` }, { branch: "next/#1", message: `m${i}` }));
    assert.equal(await gh.read("code/a"), "\nneedle 3");
    const commits = rowsOf(await allPages(bridge.read, { from, path: "commits", limit: 3 }));
    assert.deepEqual(commits.map(({ message }) => message), ["m3", "m2", "m1", "m0", "Start"]);
    const [hit] = await gh.search("needle");
    assert.deepEqual([hit.line, hit.snippet], [2, "needle 3"]);
    assert.match(hit.notice, /default branch/);
  },
  { ref: "next/#1" },
);

test("an empty repository has no files and no commits", {}, async ({ gh, bridge }) => {
  assert.deepEqual([await gh.ls("code"), await gh.read("commits"), await gh.search("x")], [
    [],
    [],
    [],
  ]);
  await rejects(gh.read("code/a"), "provider_error/not_found");
  assert.equal((await gh.status()).connected, true);
  assert.equal((await bridge.describe({ from })).repository, "acme/app");
});
