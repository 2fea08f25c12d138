import assert from "node:assert/strict";
import { join } from "node:path";
import { planConnection } from "../../src/cli/connect.ts";
import { editProvider } from "../../src/config/edit.ts";
import { loadConfig } from "../../src/config/load.ts";
import { openProject } from "../../src/config/project.ts";
import { expandHome } from "../../src/config/variables.ts";
import { BUILT_IN } from "../../src/providers/registry.ts";
import { tempDir } from "../support/servers.ts";

const HEAD = 'version: "1"\nname: x\n';
const ENTRY = { type: "sqlite", uri: "${DB}" };

function save(content) {
  const path = join(tempDir(), "bridge.yaml");
  Deno.writeFileSync(path, Buffer.from(content), { mode: 0o600 });
  return path;
}

const project = (text) => openProject(loadConfig(save(text)), BUILT_IN);

async function edited(text, name, entry) {
  const path = save(text);
  await editProvider(path, name, entry);
  return Deno.readFileSync(path);
}

Deno.test("a config is read in any supported encoding and line ending", () => {
  const text =
    "version: 1\r\nname: 2024\r\nproviders:\r\n  db:\r\n    type: PostgreSQL\r\n    uri: postgres://u@h/d\r\n    allow: query\r\n";
  const forms = [
    text,
    `\ufeff${text}`,
    text.replaceAll("\n", ""),
    Buffer.from(`\ufeff${text}`, "utf16le"),
    Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
    Buffer.from(text, "utf16le"),
  ];
  for (const form of forms) {
    assert.partialDeepStrictEqual(project(form).outline("db"), {
      type: "postgres",
      allow: ["query"],
    });
  }
  assert.deepEqual(project(`${HEAD}providers:`).names, []);
});

Deno.test("a bad config says what to write, and never quotes its content", () => {
  const cases = [
    ["", /version: "1"/],
    ['version: "2"\nname: x\nproviders: {}', /version: "1"/],
    [`${HEAD}provders: {}`, /providers: \{\}/],
    [`${HEAD}providers: [a]`, /map/],
    [`${HEAD}providers:\n  a: {password: "hunter2}`, /line 4/],
    [`${HEAD}providers:\n  a: 1\n  a: hunter2`, /line 5.*duplicate/],
    [`${HEAD}providers:\n  a:\n    password: *hunter2`, /alias.*line 5/],
    [`${HEAD}providers: {}\nexclude: [private]`, /top level/],
    [`${HEAD}providers:\n  a:\n    password: !hunter2`, /line 5/],
    [`${HEAD}providers:\n  a: {type: postgres, uri: x, password:hunter2}`, /unknown key/],
    [`${HEAD}providers:\n  a: {type: postgres, uri: "postgres://u@h", password: 007}`, /quotes/],
    [`version:\u00a0"1"\nname: x`, /line 1/],
    [Buffer.from(`${HEAD}# caf\xe9`, "latin1"), /UTF-8/],
  ];
  for (const [text, message] of cases) {
    assert.throws(() => project(text).bind("a"), (error) => {
      assert.equal(error.code, "config_parse_error");
      assert.match(error.message, message);
      return !JSON.stringify(error).includes("hunter2");
    });
  }
});

Deno.test("a config over a limit is rejected", () => {
  const bomb = Array.from(
    { length: 30 },
    (_, i) => `a${i + 1}: &a${i + 1} [${`*a${i}, `.repeat(9)}]`,
  ).join("\n");
  for (
    const text of [
      `${HEAD}#${"x".repeat(2 ** 20)}`,
      `a0: &a0 x\n${bomb}`,
      `${HEAD}providers: &p\n  a: *p`,
    ]
  ) {
    assert.throws(() => project(text), { code: "limit_exceeded" });
  }
});

Deno.test("variables are expanded once, anywhere, and only for the provider in use", () => {
  Deno.env.set("CONFIG_TEST_A", "${CONFIG_TEST_B}$&");
  Deno.env.set("CONFIG_TEST_B", "");
  const { bind, outline } = project(
    `${HEAD}providers:\n  a: {type: filesystem, uri: "file://.", exclude: ["\${CONFIG_TEST_A}/\${CONFIG_TEST_A}"]}\n  b: {type: postgres, uri: "\${CONFIG_TEST_B}"}`,
  );
  assert.deepEqual([bind("a").settings.exclude, bind("a").grant.env], [[
    "${CONFIG_TEST_B}$&/${CONFIG_TEST_B}$&",
  ], ["CONFIG_TEST_A"]]);
  assert.equal(outline("b").type, "postgres");
  assert.throws(() => bind("b"), { code: "env_var_not_set", message: /CONFIG_TEST_B/ });
});

Deno.test("an edit changes only its own lines", async () => {
  const top = "# top\nversion: '1'   # aligned\nname: x\n\nproviders:   # ours\n";
  const a =
    "    # about a\n    a:\n        type: 'sqlite'\n        description: |\n            text\n";
  const b = '    b: {type: sqlite,   uri: "x"}  # inline\n';
  const tail = "\n# the end\nextra: [1,  2]";
  const added = (name) => `    ${name}:\n      type: sqlite\n      uri: \${DB}\n`;
  const cases = [
    [top + a + b + tail, "c", ENTRY, top + a + b + added("c") + tail],
    [top + a + b + tail, "a", ENTRY, `${top}    # about a\n${added("a")}${b}${tail}`],
    [top + a + b + tail, "b", undefined, top + a + tail],
    [top + b + tail, "b", undefined, top.replace("providers:", "providers: {}") + tail],
    [
      `${HEAD}providers: {} # none`,
      "c",
      ENTRY,
      `${HEAD}providers: # none\n  c:\n    type: sqlite\n    uri: \${DB}\n`,
    ],
    [
      `providers:\n${HEAD}`,
      "c",
      ENTRY,
      `providers:\n  c:\n    type: sqlite\n    uri: \${DB}\n${HEAD}`,
    ],
    [
      '{"version": "1", "name": "x", "providers": {"a": 1}}',
      "c",
      ENTRY,
      `{"version": "1", "name": "x", "providers": {"a": 1, "c": ${JSON.stringify(ENTRY)}}}`,
    ],
    [`${HEAD}providers: {a: 1, b: 2}`, "a", undefined, `${HEAD}providers: {b: 2}`],
    [`${HEAD}providers: {a: 1, b: 2}`, "b", undefined, `${HEAD}providers: {a: 1}`],
    [`${HEAD}providers: {a: 1}`, "a", undefined, `${HEAD}providers: {}`],
    ...[
      ["a", "# one, kept\n  b: 2, # two\n  c: 3\n"],
      ["b", "a: 1, # one, kept\n  # two\n  c: 3\n"],
      ["c", "a: 1, # one, kept\n  b: 2 # two\n  \n"],
    ].map(([name, rest]) => [
      `${HEAD}providers: {\n  a: 1, # one, kept\n  b: 2, # two\n  c: 3\n  }`,
      name,
      undefined,
      `${HEAD}providers: {\n  ${rest}  }`,
    ]),
  ];
  const forms = [
    (text) => Buffer.from(text),
    (text) => Buffer.from(text.replaceAll("\n", "\r")),
    (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le"),
  ];
  for (const [before, name, entry, after] of cases) {
    for (const form of forms) {
      assert.equal(
        Buffer.from(await edited(form(before), name, entry)).toString("latin1"),
        form(after).toString("latin1"),
      );
    }
  }
});

Deno.test("an edit keeps the file's mode and a link to it, and never breaks an alias", async () => {
  const path = save(`${HEAD}providers:\n  a: &base {type: sqlite}\n  b: *base\n`);
  Deno.symlinkSync(path, `${path}.link`);
  await editProvider(`${path}.link`, "c", ENTRY);
  assert.deepEqual([Deno.statSync(path).mode & 0o777, Deno.lstatSync(`${path}.link`).isSymlink], [
    0o600,
    true,
  ]);
  await assert.rejects(editProvider(path, "a"), { code: "config_parse_error" });
  assert.deepEqual([...loadConfig(path).providers.keys()], ["a", "b", "c"]);
});

Deno.test("connect classifies its target", () => {
  const outcome = (target, type) => {
    try {
      return planConnection({ target, type, as: "x" }, BUILT_IN).entry.type;
    } catch (error) {
      return error.code;
    }
  };
  const cases = {
    postgres: [["postgresql://h/d"], ["postgres://u:${PW}@${HOST}/d", "Postgres"], [
      "DATABASE_URL",
      "postgres",
    ]],
    invalid_uri: [["redis://localhost"], ["postgres://h:port/d"], ["postgres:/h"], ["file://"], [
      "://x",
    ]],
    invalid_env_var_name: [["db-url"], ["1DB"]],
    invalid_connect_target: [["${DATABASE_URL}"], ["localhost:5432/db"], ["./docs"], [""]],
  };
  for (const [expected, targets] of Object.entries(cases)) {
    for (const args of targets) assert.equal(outcome(...args), expected, args[0]);
  }
});

Deno.test("a leading ~ is the home folder, and only such a path asks for it", () => {
  const home = tempDir();
  assert.equal(expandHome("~", () => home), home);
  for (const path of ["~/a", "~//a", "~\\a"]) {
    assert.equal(expandHome(path, () => home), join(home, "a"));
  }
  for (const path of ["~a", "a/~"]) assert.equal(expandHome(path, assert.fail), path);
  assert.equal(expandHome("~/a", () => undefined), "~/a");
});
