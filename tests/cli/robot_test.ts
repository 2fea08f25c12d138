import assert from "node:assert/strict";
import { dirname } from "node:path";
import { CfWorkerJsonSchemaValidator } from "@modelcontextprotocol/server/validators/cf-worker";
import { makeShop } from "../../examples/shop.ts";
import { CHECKOUT } from "../support/installed.ts";
import { execute, makeProject } from "../support/project.ts";
import { tempDir } from "../support/servers.ts";

const root = tempDir();

let projects = 0;

function shop() {
  const project = makeProject({
    providers: {
      files: { type: "filesystem", uri: "file://./docs", allow: ["write", "delete"] },
      db: { type: "sqlite", uri: "sqlite://./shop.db", allow: ["query"] },
    },
    // Projects share the root, so their commands need different names.
    keys: { audit: ".bridge", name: `test-${++projects}` },
    env: { DENO_INSTALL_ROOT: root, DATABASE_URL: "sqlite://./hr.db" },
  });
  makeShop(project.dir);
  const shell = (line, env) =>
    execute("/bin/sh", ["-c", line], {
      cwd: project.dir,
      env: { ...project.env, PATH: `${dirname(project.command)}:/usr/bin:/bin`, ...env },
    });
  return { ...project, shell };
}

const docs = await makeProject().ok("robot-docs");

/** Validates against a response schema, and rejects any key that the schema does not list. */
function strictValidator(command, key = "response_schema") {
  const schema = docs.commands[command][key];
  const close = (_, part) => part?.properties ? { ...part, additionalProperties: false } : part;
  // Providers add their own keys to entries and descriptions.
  const isOpen = command === "ls" || command === "describe";
  return new CfWorkerJsonSchemaValidator()
    .getValidator(isOpen ? schema : JSON.parse(JSON.stringify(schema), close));
}

Deno.test("the schemas list the keys of views, sheets and hits in documents", async () => {
  const project = makeProject({
    providers: { f: { type: "filesystem", uri: "file://./data" } },
    files: { "data/a.csv": "Sales\n\nname;n\nx;1\ny;2\n", "data/b.html": "<p>one <b>two</b></p>" },
  });
  const calls = [
    [["read", "a.csv"], /"views"/],
    [["read", "a.csv", "--view", "rows"], /"separator".*"titles"|"titles".*"separator"/],
    [["search", "one two"], /"view"/],
  ];
  for (const [words, key] of calls) {
    const answer = await project.ok(...words, "--from", "f");
    assert.match(JSON.stringify(answer), key);
    const validate = strictValidator(words[0]);
    assert.equal(validate(answer).errorMessage, undefined);
    assert.equal(validate({ ...answer, surprise: 1 }).valid, false);
  }
});

Deno.test("every example in robot-docs runs, and its output fits the response_schema", async () => {
  const examples = Object.values(docs.commands).flatMap(({ examples }) => examples);
  assert.ok(Object.values(docs.commands).every(({ examples }) => examples.length > 0));
  for (const line of new Set([...examples, ...Object.values(docs.workflows).flat()])) {
    const name = line.split(" ")[1];
    const { code, stdout, stderr, json } = await shop().shell(line, { BRIDGE_ROBOT: "1" });
    assert.equal(code, 0, `${line}: ${stderr}`);
    const schema = line.includes("--list") ? "list_response_schema" : "response_schema";
    const validate = strictValidator(name, schema);
    const { valid, errorMessage } = validate(name === "completions" ? stdout : json.data);
    assert.ok(valid, `${line}: ${errorMessage}`);
    assert.equal(validate(42).valid, false);
    if (json) {
      assert.deepEqual([json.ok, typeof json.meta.elapsed_ms, stdout.indexOf("\n")], [
        true,
        "number",
        stdout.length - 1,
      ]);
    }
  }
});

Deno.test("robot mode turns on by flag or variable", async () => {
  const project = shop();
  for (const args of [["-J"], ["--json"], [{ env: { BRIDGE_ROBOT: "auto" } }]]) {
    assert.equal((await project.ok("describe", ...args)).ok, true);
  }
  assert.equal((await project.ok("describe", { env: { BRIDGE_ROBOT: "0" } })).ok, undefined);
});

Deno.test("ls prints a bare array, and reports truncation on stderr", async () => {
  const project = shop();
  const { json, stderr } = await project.run("ls", "--from", "db", "--limit", "1");
  const { warning } = JSON.parse(stderr);
  assert.deepEqual([json.length, warning.code], [1, "truncated"]);
  const robot = await project.run("ls", "--from", "db", "--limit", "1", "-J");
  assert.deepEqual([robot.json.data, robot.json.meta.next_cursor, robot.stderr], [
    json,
    warning.next_cursor,
    "",
  ]);
  assert.deepEqual(
    await project.ok("ls", "--from", "db", "--cursor", warning.next_cursor, "--fields", "name"),
    [{ name: "users" }],
  );
});

Deno.test("a closed pipe ends the command quietly", async () => {
  const project = shop();
  Deno.writeTextFileSync(project.path("docs/big"), "x".repeat(2e6));
  const { stdout, stderr } = await project.shell(
    "{ bridge read big --from files; echo $? >&2; } | head -c 1",
  );
  assert.deepEqual([stdout, stderr], ["{", "0\n"]);
});

Deno.test("help and version are text, and need no config", async () => {
  const project = makeProject();
  assert.match(await project.ok("--help"), /robot-docs/);
  assert.match(await project.ok("read", "--help"), /--max-bytes <n>/);
  const { version } = JSON.parse(Deno.readTextFileSync(`${CHECKOUT}/deno.json`));
  assert.equal(await project.ok("--version"), `bridge ${version}\n`);
});
