// Applies what is known about an MCP client to its calls: its name for the audit log, and its budget.

import type { Tools } from "./tools.ts";

/**
 * The default `max_bytes` of clients that would truncate a full page. They drop text from the middle
 * of a long result, so the cursor would skip rows that the model never saw.
 */
const BUDGETS = new Map([["codex-mcp-client", 30_000], ["gemini-cli-mcp-client", 30_000]]);

const CLIENT_INFO_KEY = "io.modelcontextprotocol/clientInfo";
const MAX_NAME_CHARS = 200;

/** Returns the client's name, which is sent in `initialize`, or in `_meta` since the 2026 revision. */
export function clientNameIn(message: unknown): string | undefined {
  const { params } = Object(message);
  const name = (params?.clientInfo ?? params?._meta?.[CLIENT_INFO_KEY])?.name;
  return typeof name === "string" ? name.slice(0, MAX_NAME_CHARS).toWellFormed() : undefined;
}

/** Wraps `tools` so that calls come from the client that `clientName` returns. */
export function forClient(tools: Tools, clientName: () => string | undefined): Tools {
  const call: Tools["call"] = (name, args, cancel, options) => {
    const client = clientName() || undefined;
    return tools.call(name, args, cancel, {
      ...options,
      caller: { via: "mcp", client },
      defaultMaxBytes: BUDGETS.get(client ?? ""),
    });
  };
  // Inherit rather than copy, because the tool list changes with the config.
  return Object.assign(Object.create(tools), { call });
}
