// A project that a release made, over every provider that needs no system package.

import { Buffer } from "node:buffer";
import { parquetWriteBuffer } from "hyparquet-writer";
import { docx, gzip, paragraph, pdf, textAt, xlsx } from "../support/documents.ts";
import { fakeS3 } from "../support/fake_s3.ts";
import { startGithub } from "../support/github.ts";
import { makeProject, makeSqlite, writeFiles } from "../support/project.ts";
import { startQdrant } from "../support/qdrant.ts";
import { V1 } from "../support/released.ts";
import { tempDir } from "../support/servers.ts";
import { onCircle } from "../support/vector_fake.ts";
import { MODEL_KEY, startWordModel } from "../support/word_model.ts";
import { withRelease } from "./compare.ts";

const times = (count, make) => Array.from({ length: count }, (_, i) => make(i + 1));
const under = (folder, files) =>
  Object.fromEntries(Object.entries(files).map(([name, text]) => [`${folder}/${name}`, text]));

const TREE = {
  ...Object.fromEntries(
    ["B.md", "a.md", "a/x.md", "a/y.txt", "a/z/deep.md", "c.txt", "d.md", "é.md"].map((name) => [
      name,
      `one needle\nnothing\nNeedle in ${name}\n`,
    ]),
  ),
  "long.txt": times(60, (n) => `line ${n} é😀 of a long file\n`).join(""),
  "rows.json": '{"price": 19.90, "tags": ["a"]}',
};
const NOTES = Object.fromEntries(times(7, (n) => [
  `${n % 2 ? "work/" : ""}Note ${n}.md`,
  `---\ntags: [project, t${n}]\n---\n# Plan\n${"needle ".repeat(n)}[[Note 1]]\n` +
  times(12, (part) => `## Part ${part}\nText of part ${part}.\n`).join(""),
]));
// Release 0.1.0 searched a database's root by names alone, so rows have another word than names.
const SQL = `
  CREATE TABLE users (id INTEGER PRIMARY KEY, name TEXT, team TEXT);
  CREATE TABLE pairs (a TEXT, b INTEGER, note TEXT, PRIMARY KEY (a, b)) WITHOUT ROWID;
  CREATE TABLE log (line TEXT);
  CREATE TABLE needles (needle_size INT, needle_kind INT, needle_team INT, steam INT);
  CREATE TABLE pins (needle INT, needle_count INT);
  CREATE VIEW names AS SELECT name FROM users;
  ${
  times(7, (n) =>
    `INSERT INTO users VALUES (${n * 3}, 'thread ${n}', 'team ${n % 2}');
     INSERT INTO pairs VALUES ('k/${n % 3}', ${n}, 'a thread');
     INSERT INTO log VALUES ('thread ${n % 2}');`).join("")
}`;

const SALES = times(7, (n) => [n, n % 2 ? "Oslo" : "Rome", n * 10]);
const HEADER = ["id", "city", "total"];
const DOCUMENTS = {
  ".gitignore": "build\n",
  "build/draft.txt": "an ignored invoice\n",
  "picture.bin": [0, 1, 2, 255],
  "letter.docx": docx(times(40, (n) => paragraph(`Paragraph ${n} about an invoice`)).join("")),
  "report.pdf": pdf(
    times(
      3,
      (page) =>
        times(20, (n) => textAt(72, 72 + n * 14, `Line ${n} on page ${page} of the report`)).join(
          "",
        ) +
        textAt(72, 400, "The invoice"),
    ),
  ),
  "page.html": '<h1>Terms</h1><ul><li>Pay the <a href="/pay">invoice</a></ul>',
  "old.log.gz": gzip(TREE["long.txt"]),
  "sales.csv": [HEADER, ...SALES].map((row) => `${row.join(";")}\n`).join(""),
  "book.xlsx": xlsx({ Sales: [HEADER, ...SALES], Costs: [["item", "cost"], ["invoice", 2.5]] }),
  "events.jsonl": times(7, (id) => `${JSON.stringify({ id, tags: ["a"] })}\n`).join(""),
  "sales.parquet": new Uint8Array(parquetWriteBuffer({
    columnData: HEADER.map((name, i) => ({ name, data: SALES.map((row) => row[i]) })),
  })),
};

/** Adds what came with 0.2.0: documents, search by meaning, and an `env_file` with its key. */
async function addV2Providers(old, { embedding }) {
  writeFiles(old.path("office"), { ...DOCUMENTS, "secrets.env": `MODEL_KEY=${MODEL_KEY}\n` });
  Deno.writeTextFileSync(old.config, "env_file: office/secrets.env\n", { append: true });
  await old.ok("connect", "file://./office", "--as", "office", "--allow", "query");
  const sets = Object.entries({ ...embedding, api_key: "${MODEL_KEY}" })
    .flatMap(([key, value]) => ["--set", `embedding.${key}=${value}`]);
  await old.ok("connect", "obsidian://./vault", "--as", "meaning", ...sets);
}

/** `old` is the released command in the project, and `now` is today's. */
export async function releasedProject(release) {
  const now = makeProject({
    files: {
      ...under("docs", { ...TREE, ".env": "SECRET=1" }),
      ...under("vault", NOTES),
      "raw/bytes.bin": times(2000, (n) => n % 256),
      "raw/wide.txt": Buffer.from(`\ufeff${TREE["long.txt"]}`, "utf16le"),
      "raw/legacy.txt": Buffer.from("café crème\n".repeat(150), "latin1"),
    },
    env: { DATABASE_URL: "sqlite://./shop.db", ...release !== V1 && { XDG_CACHE_HOME: tempDir() } },
  });
  // Pairs share a time, so that a cursor falls inside a tie.
  Object.keys(TREE).forEach((name, i) =>
    Deno.utimeSync(now.path("docs", name), 0, 1_700_000_000 + (i >> 1))
  );
  makeSqlite(now.path("shop.db"), SQL);

  const stack = new AsyncDisposableStack();
  const s3 = stack.use(fakeS3(TREE));
  const github = stack.use(startGithub({
    token: "test-token-5e1c9a77",
    files: TREE,
    issues: times(7, (n) => ({ title: `needle ${n}`, comments: times(5, (c) => `reply ${c}`) })),
    pulls: times(3, (n) => ({ title: `needle pull ${n}` })),
  }));
  const qdrant = stack.use(startQdrant());
  await qdrant.fill(
    "points",
    { vectors: { size: 3, distance: "Cosine" } },
    times(7, (id) => ({ id, vector: onCircle(id * 10), payload: { text: `needle ${id}` } })),
  );

  const { old } = withRelease(release, now);
  await old.ok("init");
  await old.ok("connect", "DATABASE_URL", "--type", "sqlite", "--as", "db", "--allow", "query");
  const entries = {
    files: { uri: "file://./docs", description: "The manuals", exclude: "*.tmp,*.bak" },
    raw: { uri: "file://./raw", allow: ["write", "delete"], cache_ttl: 5 },
    notes: { uri: "obsidian://./vault" },
    s3: s3.entry,
    gh: github.entry,
    vectors: qdrant.entry,
  };
  for (const [name, { uri, type: _, allow, ...keys }] of Object.entries(entries)) {
    const sets = Object.entries(keys).flatMap((pair) => ["--set", pair.join("=")]);
    await old.ok("connect", uri, "--as", name, ...sets, ...allow ? ["--allow", `${allow}`] : []);
  }
  if (release !== V1) await addV2Providers(old, stack.use(startWordModel()));
  return { old, now, [Symbol.asyncDispose]: () => stack.disposeAsync() };
}
