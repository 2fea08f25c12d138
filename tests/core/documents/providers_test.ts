import assert from "node:assert/strict";
import { parquetWriteBuffer } from "hyparquet-writer";
import { checkDocuments, DOCUMENTS } from "../../support/document_contract.ts";
import { gzip } from "../../support/documents.ts";
import { fakeS3 } from "../../support/fake_s3.ts";
import { startGithub } from "../../support/github.ts";
import { makeProject } from "../../support/project.ts";

const from = "it";
const open = (entry, files) => makeProject({ providers: { it: entry }, files }).open();

Deno.test("documents in a folder", async () => {
  await using bridge = await open({ type: "filesystem", uri: "file://." }, DOCUMENTS);
  await checkDocuments(bridge, from);
});

Deno.test("documents in a vault match the vault's query syntax, and rank after its notes", async () => {
  const files = { ...DOCUMENTS, "z.md": "A harbour without a lease." };
  await using bridge = await open({ type: "obsidian", uri: "obsidian://." }, files);
  await checkDocuments(bridge, from);
  const found = async (text) => (await bridge.search({ from, text })).hits.map(({ path }) => path);
  assert.deepEqual(await found("lease harbour"), ["z.md", "papers/c.pptx"]);
  assert.deepEqual(await found("lease shops"), ["papers/c.pptx"]);
  assert.deepEqual(await found("lease -shops"), ["z.md"]);
  assert.deepEqual(await found('"lease harbour"'), []);
});

Deno.test("documents in a repository", async () => {
  await using fake = startGithub({ files: DOCUMENTS });
  await using bridge = await open(fake.entry);
  await checkDocuments(bridge, from, "code/papers", true);
});

Deno.test("documents in a bucket, also under a Content-Encoding", async () => {
  await using store = fakeS3({ ...DOCUMENTS, "packed.csv": gzip("city,n\nOslo,1\n") });
  store.properties.set("packed.csv", { "content-encoding": "gzip" });
  await using bridge = await open({ ...store.entry, allow: ["query"] });
  await checkDocuments(bridge, from);
  assert.partialDeepStrictEqual((await bridge.search({ from, text: "oslo" })).hits, [{
    line: 2,
    view: "text",
  }]);
  const { data } = await bridge.query({ from, statement: 'SELECT city FROM "packed.csv"' });
  assert.deepEqual(data.content, [{ city: "Oslo" }]);
});

Deno.test("a join reads a glob in any provider of files, with that provider's locale", async () => {
  const files = {
    "sales/a.csv": "day\n01/02/2026\n",
    "sales/b.csv.1.gz": gzip("day\n02/01/2026\n"),
  };
  await using github = startGithub({ files });
  await using store = fakeS3(files);
  const vault = { type: "obsidian", uri: "obsidian://." };
  for (
    const [entry, folder] of [[vault, "sales"], [github.entry, "code/sales"], [
      store.entry,
      "sales",
    ]]
  ) {
    await using bridge = await open({ ...entry, allow: ["query"], locale: "en-GB" }, files);
    const { data } = await bridge.query({
      statement: `SELECT _file FROM "it:${folder}/*.csv*" ORDER BY day`,
    });
    assert.deepEqual(data.content, [{ _file: `${folder}/b.csv.1.gz` }, {
      _file: `${folder}/a.csv`,
    }]);
  }
});

for (const offsetIndex of [true, false]) {
  Deno.test(`100 rows of Parquet in a bucket fetch only their pages, ${offsetIndex ? "with" : "without"} an index`, async () => {
    const ids = Array.from({ length: 600_000 }, (_, i) => i);
    const columnData = [
      { name: "id", data: ids, type: "DOUBLE", offsetIndex },
      { name: "name", data: ids.map((i) => `customer ${i}`), type: "STRING", offsetIndex },
    ];
    const options = { columnData, codec: "UNCOMPRESSED", rowGroupSize: 1e6, pageSize: 65_536 };
    const file = new Uint8Array(parquetWriteBuffer(options));
    await using store = fakeS3({ "a.parquet": file });
    await using bridge = await open(store.entry);
    const { data } = await bridge.read({ from, path: "a.parquet", view: "rows" });
    assert.deepEqual(data.content, ids.slice(0, 100).map((id) => ({ id, name: `customer ${id}` })));
    const ranges = store.requests.map(({ headers }) => headers.get("range").match(/\d+/g));
    const fetched = ranges.reduce((sum, [first, last]) => sum + (last - first + 1), 0);
    assert.ok(file.length > 15e6 && fetched < 500_000, `${fetched} of ${file.length}`);
  });
}
