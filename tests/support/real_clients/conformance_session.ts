// Runs the MCP conformance suite against `serve`. It is started inside a network namespace.

import { createServer, request } from "node:http";
import { serveHttp } from "../mcp.ts";

const { project, command, args, env } = JSON.parse(Deno.args[0]);
await using server = await serveHttp(project);

// The suite cannot send a token. This adds one, and keeps all other headers, including Host.
const proxy = createServer((incoming, outgoing) => {
  const headers = { ...incoming.headers, ...server.headers };
  const forwarded = request(new URL(incoming.url, server.url), {
    method: incoming.method,
    headers,
  });
  forwarded.on("response", (reply) => {
    outgoing.writeHead(reply.statusCode, reply.headers).flushHeaders();
    reply.pipe(outgoing);
  });
  forwarded.on("error", () => outgoing.destroy());
  outgoing.on("close", () => forwarded.destroy());
  incoming.pipe(forwarded);
});
await new Promise((resolve) => proxy.listen(0, "127.0.0.1", resolve));

const url = `http://127.0.0.1:${proxy.address().port}/mcp`;
await new Deno.Command(command, { args: [...args, "--url", url], clearEnv: true, env }).output();
proxy.closeAllConnections();
proxy.close();
