// Real client programs start Bridge from the entry that `setup` wrote. Their model is a mock.

import assert from "node:assert/strict";
import { join } from "node:path";
import { denoCache } from "../../src/sandbox/locations.ts";
import { makeProject, makeSqlite, writeFiles } from "../support/project.ts";
import { isolatedEnv, npmProgram, runIsolated } from "../support/real_clients/programs.ts";
import { tempDir } from "../support/servers.ts";

// Nothing else listens in a client's network namespace.
const PORT = 8123;
const MODEL_URL = `http://127.0.0.1:${PORT}`;
const LINES = Array.from({ length: 5000 }, (_, i) => `Line ${i} says "café".\n`).join("");

const codex = (...model) => ({
  client: "codex",
  command: ".bin/codex",
  args: [
    ...["exec", "--skip-git-repo-check", ...model, "-c", 'model_provider="mock"', "-c"],
    `model_providers.mock={name="mock",base_url="${MODEL_URL}/v1",env_key="MOCK_KEY"}`,
    "Go",
  ],
  env: { MOCK_KEY: "dummy" },
  pageBytes: 30_000,
});

const PROGRAMS = {
  "Claude Code": {
    client: "claude-code",
    command: "@anthropic-ai/claude-code-linux-x64/claude",
    args: ["--print", "Go", "--allowedTools", "mcp__bridge-cafe"],
    env: {
      ANTHROPIC_API_KEY: "dummy",
      ANTHROPIC_BASE_URL: MODEL_URL,
      CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: "1",
      ENABLE_TOOL_SEARCH: "false",
    },
    pageBytes: 40_000,
  },
  "Codex with its default model": codex(),
  "Codex with a model that it does not know": codex("--model", "mock"),
  "Gemini CLI": {
    client: "gemini",
    command: ".bin/gemini",
    args: ["--model", "gemini-2.5-flash", "--approval-mode", "yolo", "--prompt", "Go"],
    env: {
      GEMINI_API_KEY: "dummy",
      GOOGLE_GEMINI_BASE_URL: MODEL_URL,
      GEMINI_CLI_TRUST_WORKSPACE: "true",
    },
    files: { ".gemini/settings.json": '{"security":{"auth":{"selectedType":"gemini-api-key"}}}' },
    pageBytes: 30_000,
  },
  "opencode": {
    client: "opencode",
    command: "opencode-linux-x64-baseline/bin/opencode",
    args: ["run", "--model", "mock/mock", "Go"],
    env: {
      OPENCODE_DISABLE_MODELS_FETCH: "1",
      OPENCODE_CONFIG_CONTENT: JSON.stringify({
        provider: {
          mock: {
            npm: "@ai-sdk/openai-compatible",
            options: { baseURL: `${MODEL_URL}/v1`, apiKey: "dummy" },
            models: { mock: {} },
          },
        },
      }),
    },
    pageBytes: 40_000,
  },
};

for (const [title, { client, command, args, env, files, pageBytes }] of Object.entries(PROGRAMS)) {
  Deno.test(`${title} names the providers to its model, and passes on a whole page`, async () => {
    const HOME = tempDir();
    writeFiles(HOME, files ?? {});
    const project = makeProject({
      dir: join(HOME, "café"),
      files: { "handbook/long.txt": LINES },
      env: { HOME, DENO_DIR: denoCache() },
    });
    makeSqlite(project.path("ledger.db"), "CREATE TABLE t (id INTEGER PRIMARY KEY)");
    await project.ok("setup", "./handbook", "./ledger.db", "--client", client);

    const { code, output, prompt, result } = JSON.parse(
      await runIsolated("client_session.ts", {
        port: PORT,
        read: { from: "handbook", path: "long.txt" },
        command: npmProgram(command),
        args,
        env: { ...isolatedEnv(HOME), ...env },
      }, project.dir),
    );
    assert.ok(code === 0 && result, output);
    assert.match(prompt, /providers: handbook \(filesystem\), ledger \(sqlite\)/);

    // A client may wrap the result in text of its own.
    const page = result.slice(result.indexOf('{"data"'), result.lastIndexOf("}") + 1);
    const { data, metadata } = JSON.parse(page);
    assert.equal(data.content, LINES.slice(0, data.content.length));
    assert.ok(metadata.next_cursor);
    const bytes = new TextEncoder().encode(page).length;
    assert.ok(bytes > pageBytes - 200 && bytes <= pageBytes, `${bytes} bytes`);

    const { calls } = await project.ok("log");
    assert.partialDeepStrictEqual(calls[0], { via: "mcp", verb: "read", outcome: "ok" });
  });
}
