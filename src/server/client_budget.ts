// Gives a smaller default budget to the MCP clients that would truncate a full page. They cut text
// from the middle of a long result, and the cursor would then skip the rows that the model never saw.

import type { Tools } from "./tools.ts";

/** By the name in the client's `clientInfo`. */
const BUDGETS = new Map([["codex-mcp-client", 30_000], ["gemini-cli-mcp-client", 30_000]]);

const CLIENT_INFO_KEY = "io.modelcontextprotocol/clientInfo";

/** The sender's name, if it needs a smaller budget. It is in `initialize`, or since 2026 in `_meta`. */
export function truncatingClient(message: unknown): string | undefined {
  const { params } = Object(message);
  const name = (params?.clientInfo ?? params?._meta?.[CLIENT_INFO_KEY])?.name;
  return BUDGETS.has(name) ? name : undefined;
}

/** A view of `tools` whose calls have the default budget of the client that `clientName` returns. */
export function withClientBudget(tools: Tools, clientName: () => string | undefined): Tools {
  const call: Tools["call"] = (name, args, cancel, options) =>
    tools.call(name, args, cancel, {
      ...options,
      defaultMaxBytes: BUDGETS.get(clientName() ?? ""),
    });
  // By inheritance, because the tool list changes with the config.
  return Object.assign(Object.create(tools), { call });
}
