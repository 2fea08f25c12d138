// Handles ordinary tool calls on stdio without the MCP library, whose validation takes as long as
// the round trip to a compartment. Anything unusual still goes to the library.

import { isObject } from "../contract/json.ts";
import { isId } from "./json_rpc.ts";
import { callTool } from "./mcp.ts";
import type { Tools } from "./tools.ts";

function hasOnly(value: object, keys: string[]): boolean {
  return Object.keys(value).every((key) => keys.includes(key));
}

/**
 * Checks that `_meta` has no protocol keys. Progress tokens and clients' own ids can be ignored.
 */
function isIgnorable(meta: unknown): boolean {
  if (meta === undefined) return true;
  return isObject(meta) && !Object.keys(meta).some((key) => key.includes("modelcontextprotocol"));
}

/** Returns a handler that must see every message, and returns true for those that it handles. */
export function createFastPath(
  tools: Tools,
  send: (message: object) => unknown,
): (message: unknown) => boolean {
  const running = new Map<unknown, { controller: AbortController; wanted: boolean }>();
  // Only the 2025 revisions have this handshake. Later ones wrap each call and result.
  let initialized = false;

  return (message) => {
    if (!isObject(message) || message.jsonrpc !== "2.0") return false;
    const { id, method, params } = message;
    if (method === "notifications/initialized") initialized = true;
    if (!isObject(params)) return false;
    const cancelled = method === "notifications/cancelled" && running.get(params.requestId);
    if (cancelled) {
      cancelled.wanted = false;
      cancelled.controller.abort();
    }
    const { name, arguments: args } = params;
    const isOrdinary = initialized && method === "tools/call" && typeof name === "string" &&
      isId(id) && isObject(args) &&
      hasOnly(message, ["jsonrpc", "id", "method", "params"]) &&
      hasOnly(params, ["name", "arguments", "_meta"]) && isIgnorable(params._meta);
    if (!isOrdinary) return false;
    const call = { controller: new AbortController(), wanted: true };
    running.set(id, call);
    callTool(tools, name, args, call.controller).then((result) => {
      if (running.get(id) === call) running.delete(id);
      if (call.wanted) send({ result, jsonrpc: "2.0", id });
    });
    return true;
  };
}
