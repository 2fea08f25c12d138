// The official MCP conformance suite, against `serve` over HTTP.

import assert from "node:assert/strict";
import { globSync } from "node:fs";
import { join } from "node:path";
import { makeProject } from "../support/project.ts";
import { isolatedEnv, npmProgram, runIsolated } from "../support/real_clients/programs.ts";
import { tempDir } from "../support/servers.ts";

/**
 * The scenarios that apply to any server with tools and resources, each with the checks that do not.
 * The others need the suite's own sample tools, or a feature that Bridge does not declare.
 */
const SCENARIOS = {
  "server-initialize": [],
  "server-session-lifecycle": [],
  "server-sse-multiple-streams": [],
  "ping": [],
  "tools-list": [],
  "resources-list": [],
  "sep-2164-resource-not-found": [],
  "dns-rebinding-protection": [],
  "http-header-validation": [],
  "input-required-result-unsupported-methods": [],
  // Bridge has no prompts.
  "caching": ["sep-2549-prompts-list-caching-hints"],
  // These call sample tools.
  "server-stateless": [
    "sep-2575-server-rejects-undeclared-capability",
    "sep-2575-missing-capability-http-400",
    "sep-2575-server-sends-tools-list-changed-on-subscription",
  ],
};

const project = makeProject({
  providers: { files: { type: "filesystem", uri: "file://./docs", allow: ["query", "write"] } },
  files: { "docs/a": "text" },
});
const results = tempDir();
await runIsolated("conformance_session.ts", {
  project: { command: project.command, config: project.config },
  command: npmProgram(".bin/conformance"),
  args: ["server", "--suite", "all", "--output-dir", results],
  env: isolatedEnv(),
}, project.dir);

const checksIn = (pattern) =>
  globSync(join(results, pattern, "checks.json"))
    .flatMap((path) => JSON.parse(Deno.readTextFileSync(path)));
const isProblem = ({ status }) => status === "FAILURE" || status === "WARNING";
const explain = ({ id, errorMessage }) => `${id}: ${errorMessage}`;

for (const [scenario, inapplicable] of Object.entries(SCENARIOS)) {
  Deno.test(`conformance: ${scenario}`, () => {
    const checks = checksIn(`server-${scenario}-[0-9]*`);
    assert.ok(checks.some(({ status }) => status === "SUCCESS"));
    const problems = checks.filter(isProblem);
    assert.deepEqual(problems.map(({ id }) => id), inapplicable, problems.map(explain).join("\n"));
  });
}

Deno.test("conformance: in every scenario, each message fits the protocol's schema", () => {
  const checks = checksIn("*").filter(({ id }) => id === "wire-schema-valid");
  assert.ok(checks.length > 50, `Only ${checks.length} scenarios were checked`);
  assert.deepEqual(checks.filter(isProblem).map(explain), []);
});
