// A minimal MCP client on stdio, for the demo.

import { createInterface } from "node:readline";
import { Readable } from "node:stream";

export interface McpClient extends AsyncDisposable {
  /** Calls a tool, and returns the text of its result. Throws if the call fails. */
  call(tool: string, args: object): Promise<string>;
}

/** Starts `<command> serve`, and completes the handshake. */
export async function connectMcp(command: string, env: Record<string, string>): Promise<McpClient> {
  const stdio = { stdin: "piped", stdout: "piped", stderr: "null" } as const;
  const server = new Deno.Command(command, { args: ["serve"], env, ...stdio }).spawn();
  const input = server.stdin.getWriter();
  const lines = createInterface(Readable.from(server.stdout))[Symbol.asyncIterator]();
  const send = (message: object): Promise<void> =>
    input.write(new TextEncoder().encode(`${JSON.stringify({ jsonrpc: "2.0", ...message })}\n`));
  let id = 0;

  async function request(method: string, params: object): Promise<{ content: { text: string }[] }> {
    await send({ id: ++id, method, params });
    const { value: line = "{}" } = await lines.next();
    const { result } = JSON.parse(line);
    if (!result || result.isError) throw new Error(`${method} failed: ${line}`);
    return result;
  }

  const clientInfo = { name: "demo-agent", version: "1" };
  await request("initialize", { protocolVersion: "2025-06-18", capabilities: {}, clientInfo });
  await send({ method: "notifications/initialized" });
  return {
    call: async (name, args) =>
      (await request("tools/call", { name, arguments: args })).content[0]!.text,
    async [Symbol.asyncDispose](): Promise<void> {
      await input.close();
      await server.status;
    },
  };
}
