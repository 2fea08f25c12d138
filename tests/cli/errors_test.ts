import assert from "node:assert/strict";
import { BridgeError } from "../../mod.ts";
import { ERRORS, outcomeOf } from "../../src/contract/error_table.ts";
import { toBridgeError } from "../../src/contract/failure.ts";
import { commandLine, makeProject, makeSqlite } from "../support/project.ts";
import { freePort } from "../support/servers.ts";

const SECRET = "hunter2-Wq7";
const project = makeProject({
  providers: {
    files: { type: "filesystem", uri: "file://./docs", allow: ["write"] },
    db: { type: "sqlite", uri: "sqlite://./app.db", allow: ["query"] },
    down: { type: "postgres", uri: `postgres://u:${SECRET}@127.0.0.1:${freePort()}/d` },
    unset: { type: "postgres", uri: "${NOT_SET}" },
    typo: { type: "filesystem", uri: "file://.", exclud: ["x"] },
  },
  files: { "docs/a.txt": `${"a".repeat(50)}!` },
});
makeSqlite(
  project.path("app.db"),
  "CREATE TABLE t (a PRIMARY KEY, b, c); CREATE TABLE c (a, b, PRIMARY KEY (a, b))",
);
const pinned = commandLine((await makeProject({ providers: {} }).pin()).command, {
  cwd: project.dir,
});

// The exit codes are written out, so that a change to the table is noticed.
const CASES = [
  ["unknown_command", 2, 2, "stauts"],
  ["unknown_flag", 2, 2, "ls --form files"],
  ["missing_command", 2, 2, ""],
  ["missing_required", 2, 2, "read --from files"],
  ["invalid_value", 2, 2, "ls --from files --limit -1"],
  ["too_many_values", 2, 2, `read a postgres://u:${SECRET}@h --from files`],
  ["too_few_values", 2, 2, "ls --from"],
  ["argument_conflict", 2, 2, "read a.txt --from files --lines 1:2 --tail 1"],
  ["parse_error", 2, 2, "query x --from db --params [1,"],
  ["invalid_uri", 1, 2, `connect redis://u:${SECRET}@localhost --as x`],
  ["invalid_connect_target", 1, 2, `connect u:${SECRET}@localhost:5432/db --as x`],
  ["missing_provider_type", 1, 2, "connect DATABASE_URL --as x"],
  ["invalid_provider_type", 1, 2, "connect DATABASE_URL --type redis --as x"],
  ["provider_type_conflict", 1, 2, `connect postgres://u:${SECRET}@h/d --type sqlite --as x`],
  ["invalid_env_var_name", 1, 2, `connect ${SECRET} --type postgres --as x`],
  ["invalid_cursor", 1, 2, "ls --from files --cursor abc"],
  ["unsupported_operation", 1, 2, "edit t --append x --from db"],
  ["config_parse_error", 1, 3, "ls --from typo"],
  ["env_var_not_set", 1, 4, "ls --from unset"],
  ["provider_error", 1, 6, "read none --from files"],
  ["provider_error", 1, 8, "ls --from down"],
  ["provider_error", 1, 11, "ls"],
  ["database_error", 2, 10, "query nonsense --from db"],
  ["io_error", 2, 12, "init --config missing/bridge.yaml"],
  ["provider_not_found", 1, 17, "ls --from fiels"],
  ["health_check_failed", 1, 19, "status --check"],
  ["connection_verification_failed", 1, 19, "connect file://./none --as x --verify"],
  ["config_not_found", 1, 20, "status --config none.yaml"],
  ["timeout", 2, 21, "search (a+)+$ --regex --from files --timeout 0.2"],
  ["path_traversal", 1, 22, "read ../bridge.yaml --from files"],
  ["path_excluded", 1, 22, "read .env --from files"],
  ["invalid_identifier", 1, 22, "read t;x --from db"],
  ["not_allowed", 1, 22, "delete a.txt --from files"],
  ["sandbox_denied", 1, 22, "init", pinned],
  ["limit_exceeded", 1, 23, "read t --from db --limit 1000001"],
  ["conflict", 1, 24, "write a.txt --from files --content x"],
];

for (const [code, exit, robotExit, line, command = project] of CASES) {
  Deno.test(`${code} exits with ${exit}, or ${robotExit} in robot mode`, async () => {
    const args = line.split(" ").filter(Boolean);
    const [plain, robot] = await Promise.all([
      command.run(...args),
      command.run("--robot", ...args),
    ]);
    assert.deepEqual([plain.error?.code, plain.code, plain.stdout], [code, exit, ""], plain.stderr);
    assert.deepEqual(
      [robot.error?.code, robot.code, robot.stdout],
      [code, robotExit, ""],
      robot.stderr,
    );
    assert.equal(robot.stderr.trimEnd().split("\n").length, 1);
    assert.doesNotMatch(plain.stderr + robot.stderr, /hunter2|Wq7|\n\s+at /);
  });
}

Deno.test("every error code except internal_error has a case above", () => {
  assert.deepEqual(Object.keys(ERRORS).filter((code) => !CASES.some(([other]) => other === code)), [
    "internal_error",
  ]);
  assert.partialDeepStrictEqual(outcomeOf(toBridgeError(new TypeError("bug"))), {
    exit: 1,
    robot_exit: 1,
  });
  const robotExit = (reason) =>
    outcomeOf(new BridgeError("provider_error", "", { reason })).robot_exit;
  assert.deepEqual(["auth_failed", "rate_limited", "ambiguous"].map(robotExit), [5, 7, 18]);
});

Deno.test("an error says how to fix the mistake", async () => {
  assert.deepEqual((await project.fails("unknown_command", "serach", "it's")).actions, [
    "bridge search 'it'\\''s'",
  ]);
  assert.deepEqual((await project.fails("unknown_flag", "ls", "--form=files")).actions, [
    "bridge ls --from=files",
  ]);
  const unknown = await project.fails("provider_not_found", "ls", "--from", "fiels");
  assert.match(unknown.message, /"fiels".*files, db, down, unset, typo$/);
  assert.match(unknown.suggestion, /"files"/);
  assert.match(
    (await project.fails("config_parse_error", "ls", "--from", "typo")).message,
    /line 23.*"exclud".*"exclude"/,
  );
  assert.deepEqual(
    (await project.fails("invalid_connect_target", "connect", "./docs", "--as", "d")).actions,
    ["bridge connect file://./docs --as d"],
  );
});

Deno.test("status reports each broken provider and exits with 0", async () => {
  const { providers } = await project.ok("status");
  assert.deepEqual(Object.values(providers).map(({ connected, code }) => code ?? connected), [
    true,
    true,
    "provider_error",
    "env_var_not_set",
    "config_parse_error",
  ]);
  assert.deepEqual(
    Object.keys(
      (await project.fails("health_check_failed", "status", "--check")).details.providers,
    ),
    Object.keys(providers),
  );
});

Deno.test("a search of all providers names those that fail, and still searches the rest", async () => {
  const { hits, errors } = await project.ok("search", "a");
  assert.deepEqual(hits.map(({ from }) => from), ["files", "db", "db"]);
  assert.deepEqual(errors.map(({ from, code }) => `${from} ${code}`), [
    "down provider_error",
    "unset env_var_not_set",
    "typo config_parse_error",
  ]);
});
