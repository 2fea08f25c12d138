import assert from "node:assert/strict";
import { Client, StreamableHTTPClientTransport } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
import { BARE_ENV } from "./project.ts";
import { startProcess, until } from "./servers.ts";

export const TOKEN = "test-token-8f2c1d";
export const REVISIONS = ["2026-07-28", "2025-11-25"];

async function connect(transport, revision, name = "test") {
  const versionNegotiation = { mode: revision === REVISIONS[0] ? { pin: revision } : "legacy" };
  const client = new Client({ name, version: "0" }, { versionNegotiation });
  await client.connect(transport);
  const outcome = async (name, args, options) => {
    const { content, isError } = await client.callTool({ name, arguments: args }, options);
    return { isError: !!isError, value: JSON.parse(content.at(-1).text) };
  };
  return {
    client,
    /** Calls a tool, and returns its parsed result. */
    async call(name, args = {}, options = undefined) {
      const { isError, value } = await outcome(name, args, options);
      assert.equal(isError, false, JSON.stringify(value));
      return value;
    },
    async fails(code, name, args) {
      const { isError, value } = await outcome(name, args);
      assert.deepEqual([isError, value.error?.code], [true, code], JSON.stringify(value));
      return value.error;
    },
    [Symbol.asyncDispose]: () => client.close(),
  };
}

/** Connects the official client to a server that it starts in `/` with an empty PATH. */
export function connectStdio(
  { command, args, env },
  revision = REVISIONS[1],
  clientName = undefined,
) {
  const options = {
    command,
    args,
    cwd: "/",
    env: { ...BARE_ENV, PATH: "/nonexistent", ...env },
    stderr: "ignore",
  };
  return connect(new StdioClientTransport(options), revision, clientName);
}

export function serveStdio(project, revision, clientName) {
  return connectStdio(
    {
      command: project.command,
      args: ["serve", "--config", project.config],
      env: project.env,
    },
    revision,
    clientName,
  );
}

export function connectHttp(url, revision = REVISIONS[0], clientName = undefined) {
  const requestInit = { headers: { authorization: `Bearer ${TOKEN}` } };
  return connect(
    new StreamableHTTPClientTransport(new URL("mcp", url), { requestInit }),
    revision,
    clientName,
  );
}

/** Starts `serve --transport http` on a free port. `logs` fills with its stderr, parsed. */
export async function serveHttp(
  project,
  { args = ["--port", "0"], env = { BRIDGE_TOKEN: TOKEN }, command = project.command } = {},
) {
  const { child, stop } = startProcess(command, [
    "serve",
    "--transport",
    "http",
    "--config",
    project.config,
    ...args,
  ], {
    cwd: "/",
    clearEnv: true,
    env: { ...BARE_ENV, ...project.env, ...env },
    stderr: "piped",
    signal: "SIGTERM",
  });
  child.ref();
  const logs = [];
  const reading = (async () => {
    let rest = "";
    for await (const text of child.stderr.pipeThrough(new TextDecoderStream())) {
      const lines = (rest + text).split("\n");
      rest = lines.pop();
      logs.push(...lines.map((line) => line.startsWith('{"') ? JSON.parse(line) : { line }));
    }
  })();
  const { url } = await until(
    () => logs.find(({ event }) => event === "listening"),
    "the server",
    10_000,
  )
    .catch((error) => assert.fail(`${error.message}: ${JSON.stringify(logs)}`));
  const headers = { authorization: `Bearer ${TOKEN}` };
  const post = async (tool, body, options) => {
    const text = typeof body === "string" ? body : JSON.stringify(body);
    const response = await fetch(`${url}mcp/v1/tools/${tool}`, {
      method: "POST",
      headers,
      body: text,
      ...options,
    });
    const answer = await response.text();
    return { status: response.status, text: answer, json: JSON.parse(answer) };
  };
  return {
    url,
    child,
    logs,
    headers,
    post,
    async call(tool, args = {}) {
      const { status, json, text } = await post(tool, args);
      assert.equal(status, 200, text);
      return json;
    },
    mcp: (revision, clientName) => connectHttp(url, revision, clientName),
    [Symbol.asyncDispose]: () => stop().then(() => reading),
  };
}
