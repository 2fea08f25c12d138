// Lowers the default budget for MCP clients that would truncate a full page. They drop text from
// the middle of a long result, so the cursor would skip rows that the model never saw.

import type { Tools } from "./tools.ts";

/** The default `max_bytes` by the name in the client's `clientInfo`. */
const BUDGETS = new Map([["codex-mcp-client", 30_000], ["gemini-cli-mcp-client", 30_000]]);

const CLIENT_INFO_KEY = "io.modelcontextprotocol/clientInfo";

/**
 * Returns the client's name if it needs a smaller budget. The name is sent in `initialize`, or in
 * `_meta` since the 2026 revision.
 */
export function truncatingClient(message: unknown): string | undefined {
  const { params } = Object(message);
  const name = (params?.clientInfo ?? params?._meta?.[CLIENT_INFO_KEY])?.name;
  return BUDGETS.has(name) ? name : undefined;
}

/** Wraps `tools` so that calls use the default budget of the client that `clientName` returns. */
export function withClientBudget(tools: Tools, clientName: () => string | undefined): Tools {
  const call: Tools["call"] = (name, args, cancel, options) =>
    tools.call(name, args, cancel, {
      ...options,
      defaultMaxBytes: BUDGETS.get(clientName() ?? ""),
    });
  // Inherit rather than copy, because the tool list changes with the config.
  return Object.assign(Object.create(tools), { call });
}
