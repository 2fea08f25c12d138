// The HTTP server.

import { readAll } from "../content/bytes.ts";
import { hostPort } from "../contract/address.ts";
import { outcomeOf } from "../contract/error_table.ts";
import { BridgeError, type ErrorCode, invalidValue } from "../contract/errors.ts";
import { messageOf, publicError, sandboxDenial } from "../contract/failure.ts";
import { isObject, parseExact } from "../contract/json.ts";
import { LIMITS, tooLarge } from "../contract/limits.ts";
import { jsonOf } from "../core/answer_json.ts";
import { abortable, finishesWithin } from "../runtime/waiting.ts";
import { disallowedHeader, hasToken, isExtension, newToken } from "./access.ts";
import { log } from "./log.ts";
import { mcpRoute } from "./mcp_http.ts";
import type { Routes } from "./routes.ts";
import type { HttpSettings } from "./settings.ts";
import type { Tools } from "./tools.ts";

const TOOL_ROUTE = /^\/mcp\/v1\/tools\/([^/]+)$/;
const FLUSH_MS = 2000;

function errorResponse(
  status: number,
  code: ErrorCode,
  message: string,
  headers?: HeadersInit,
): Response {
  return Response.json({ error: { code, message } }, { status, headers });
}

function wrongMethod(allow: string): Response {
  return errorResponse(405, "unsupported_operation", `Method not allowed; use ${allow}`, { allow });
}

async function readBody({ headers, body }: Request): Promise<string> {
  const limit = LIMITS.requestBytes;
  if (Number(headers.get("content-length")) > limit) throw tooLarge("The request body", limit);
  if (!body) return "";
  const bytes = await readAll(body, limit, "The request body");
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    throw new BridgeError("parse_error", "The request body is not valid UTF-8");
  }
}

function parseArguments(body: string): Record<string, unknown> {
  try {
    const value = body.trim() ? parseExact(body) : {};
    if (isObject(value)) return value;
  } catch { /* reported below */ }
  throw new BridgeError("parse_error", "The request body must be a JSON object of arguments");
}

/** Returns the `timeout` in a URL's query, in seconds. */
function timeoutIn(query: URLSearchParams): number | undefined {
  if (!query.has("timeout")) return undefined;
  const seconds = Number(query.get("timeout"));
  if (seconds > 0) return seconds;
  throw invalidValue('"timeout" must be a positive number of seconds');
}

function listen(
  { host, port }: HttpSettings,
  handler: Deno.ServeHandler,
): Deno.HttpServer<Deno.NetAddr> {
  try {
    return Deno.serve({ hostname: host, port, onListen: () => {} }, handler);
  } catch (error) {
    const message = `Cannot listen on ${hostPort(host, port)}: ${messageOf(error)}`;
    throw sandboxDenial(error) ??
      new BridgeError("io_error", message, { suggestion: "Choose another --port." });
  }
}

/** Serves HTTP until `drain` aborts, then waits for the calls in flight. */
export async function serveOnHttp(
  tools: Tools,
  routes: Routes,
  settings: HttpSettings,
  drain: AbortSignal,
): Promise<void> {
  const token = settings.token ?? newToken();
  const mcp = mcpRoute(tools);

  async function route(request: Request, gone: AbortSignal): Promise<Response> {
    const { method, headers } = request;
    const header = disallowedHeader(headers, settings);
    if (header) {
      return errorResponse(403, "not_allowed", `The ${header} header is not allowed`);
    }
    if (method === "OPTIONS" && isExtension(headers.get("origin"))) {
      return new Response(null, {
        status: 204,
        headers: { "access-control-allow-headers": "authorization, content-type" },
      });
    }
    const { pathname, searchParams } = new URL(request.url);
    const tool = TOOL_ROUTE.exec(pathname)?.[1];
    const page = routes.open[pathname] ?? routes.guarded[pathname];
    if (!page && !tool && pathname !== "/mcp") {
      return errorResponse(404, "unknown_command", "Route not found");
    }
    if (!routes.open[pathname] && !hasToken(headers, token)) {
      return errorResponse(
        401,
        "not_allowed",
        "Missing or invalid token. Send Authorization: Bearer <token>",
        { "www-authenticate": "Bearer" },
      );
    }
    const timeout = timeoutIn(searchParams);
    if (page) {
      if (method !== "GET" && method !== "HEAD") return wrongMethod("GET");
      return await page({ signal: gone, timeout, from: searchParams.get("from") ?? undefined });
    }
    if (!tool) {
      const body = method === "POST" ? await readBody(request) : undefined;
      return await mcp.fetch(request, body, gone);
    }
    if (method !== "POST") return wrongMethod("POST");
    const caller = { via: "http", client: headers.get("user-agent") ?? undefined } as const;
    const args = parseArguments(await readBody(request));
    const answer = jsonOf(await tools.call(tool, args, gone, { caller, timeout }));
    return new Response(answer, { headers: { "content-type": "application/json" } });
  }

  const server = listen(settings, async (request, { completed }) => {
    // Aborts when the client disconnects or the response has been sent.
    const gone = new AbortController();
    request.signal.addEventListener("abort", () => gone.abort());
    completed.catch(() => {}).then(() => gone.abort());
    const origin = request.headers.get("origin");
    const response = await route(request, gone.signal).catch((thrown) => {
      const error = publicError(thrown).toJSON();
      return Response.json({ error }, { status: outcomeOf(error).http_status });
    });
    response.headers.set("x-content-type-options", "nosniff");
    response.headers.set("cache-control", "no-store");
    if (isExtension(origin)) response.headers.set("access-control-allow-origin", origin);
    return response;
  });
  const url = `http://${hostPort(settings.host, server.addr.port)}/`;
  // The token goes in the fragment, which browsers never send to a server.
  const open = settings.token ? undefined : `${url}#token=${token}`;
  const link = open ? `Open this link:\n\n  ${open}\n` : `Open it with your BRIDGE_TOKEN.`;
  log("listening", { url, open }, `Bridge is listening on ${url}\n${link}`);

  await abortable(server.finished, drain).catch(() => {});
  const stopped = server.shutdown();
  await tools.idle();
  // Subscription streams never end on their own, so close them if shutdown does not finish.
  if (await finishesWithin(stopped, 100)) return;
  await tools.idle();
  await mcp.close();
  await finishesWithin(stopped, FLUSH_MS);
}
