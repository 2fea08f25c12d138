import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { ERRORS, REASONS } from "../src/contract/error_table.ts";
import { VERBS, verbsOf } from "../src/core/verbs.ts";
import { BUILT_IN } from "../src/providers/registry.ts";

const root = fileURLToPath(new URL("..", import.meta.url));
const read = (path) => Deno.readTextFileSync(join(root, path));
const under = (folder, end) =>
  readdirSync(join(root, folder), { recursive: true }).filter((name) => name.endsWith(end)).map((
    name,
  ) => join(folder, name));
const rowsOf = (path, first) =>
  read(path).split("\n").filter((line) => line.startsWith(`| ${first}`)).map((line) =>
    line.split("|").slice(1, -1).map((cell) => cell.replaceAll("`", "").trim())
  );

Deno.test("the table of providers matches the registry, and each page has its keys", () => {
  const listed = rowsOf("docs/providers/README.md", "[").map((
    [link, uri, more],
  ) => [link, uri.split(":")[0], [
    "ls",
    "read",
    ...link.startsWith("[http]") ? [] : ["search"],
    "describe",
    ...more.split(", ").filter(Boolean),
  ]]);
  assert.deepEqual(
    listed,
    BUILT_IN.filter((it) => !it.isPlugin)
      .map((it) => [`[${it.type}](${it.type}.md)`, it.schemes[0], verbsOf(it)]),
  );
  for (const { type, options = {}, vectors } of BUILT_IN) {
    const page = read(`docs/providers/${type}.md`) +
      (vectors ? read("docs/providers/vectors.md") : "");
    for (const key of Object.keys(options)) assert.ok(page.includes(`\`${key}`), `${type}: ${key}`);
  }
});

Deno.test("the tables of errors and verbs match the definitions", () => {
  const outcomes = Object.entries({ ...ERRORS, ...REASONS }).map((
    [name, { exit, robot_exit, http_status }],
  ) => [name, exit, robot_exit, http_status].map(String));
  assert.deepEqual(rowsOf("docs/errors.md", "`").map((row) => row.slice(0, 4)), outcomes);
  for (const [name, { parameters, positional }] of Object.entries(VERBS)) {
    const [[, listed]] = rowsOf("docs/commands.md", `\`${name} `);
    assert.deepEqual(
      [positional, "from", "max_bytes", ...listed.split(", ")].sort(),
      Object.keys(parameters).sort(),
    );
  }
});

Deno.test("every link in the docs leads somewhere", () => {
  for (const page of ["README.md", "CHANGELOG.md", ...under("docs", ".md")]) {
    for (
      const [, path, anchor] of read(page).replace(/`[^`]*`/g, "").matchAll(
        /\]\((?!https?:)([^)#]*)#?([^)]*)\)/g,
      )
    ) {
      const target = read(path ? join(dirname(page), path) : page);
      const headings = [...target.matchAll(/^#+ (.*)/gm)].map(([, text]) =>
        text.toLowerCase().replaceAll(" ", "-")
      );
      assert.ok(!anchor || headings.includes(anchor), `${page}: ${path}#${anchor}`);
    }
  }
});

Deno.test("the architecture page lists every dependency", () => {
  const page = read("docs/architecture.md");
  const section = page.slice(page.indexOf("## Dependencies"));
  const packages = Object.keys(JSON.parse(read("deno.json")).imports)
    .filter((name) => !name.startsWith("@types/"));
  assert.deepEqual(packages.filter((name) => !section.includes(`\`${name}\``)), []);
});

Deno.test("every source or test file that the docs name exists", () => {
  const files = new Set([...under("src", ".ts"), ...under("tests", ".ts")]);
  const folders = [...Deno.readDirSync(join(root, "src"))].map(({ name }) => name).join("|");
  const pattern = new RegExp(`\`((?:src|tests|${folders})/[\\w/]+\\.ts)\``, "g");
  const named = under("docs", ".md").flatMap((page) => [...read(page).matchAll(pattern)]);
  assert.ok(named.length > 30);
  const missing = named.map(([, path]) => path)
    .filter((path) => !files.has(join(path)) && !files.has(join("src", path)));
  assert.deepEqual(missing, []);
});
