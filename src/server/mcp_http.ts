// MCP's transport over HTTP.

import { truncatingClient, withClientBudget } from "./client_budget.ts";
import { parseMessage, protocolError } from "./json_rpc.ts";
import { mcpServer } from "./mcp.ts";
import { createMcpHandler } from "./mcp_library.ts";
import type { Tools } from "./tools.ts";

const CLIENT_TAG = "mcp-session-id";

export interface McpRoute {
  /** `body` is that of a POST. */
  fetch(request: Request, body: string | undefined, gone: AbortSignal): Promise<Response>;
  close(): Promise<void>;
}

/**
 * MCP over Streamable HTTP, without sessions. A client of a 2025 revision cancels in a second request,
 * by an id that is unique only among its own. So it is given a session id, purely as its tag: no state
 * stands behind it, and any replica accepts any. The tag also carries the name of a client that
 * needs a smaller budget, which such a client sends only once.
 */
export function mcpRoute(tools: Tools): McpRoute {
  const cancellers = new Map<string, AbortController>();
  const requests = new WeakMap<Request, { signal: AbortSignal; clientName?: string }>();
  const handler = createMcpHandler(({ requestInfo }) => {
    const { signal, clientName } = (requestInfo && requests.get(requestInfo)) ?? {};
    return mcpServer(withClientBudget(tools, () => clientName), signal);
  });
  tools.onListChanged(() => {
    handler.notify.toolsChanged();
    handler.notify.resourcesChanged();
  });
  return {
    async fetch(request, body, gone): Promise<Response> {
      let message: { id?: unknown; method?: string; params?: { requestId?: unknown } } | undefined;
      try {
        if (body !== undefined) message = Object(parseMessage(body));
      } catch {
        return Response.json(protocolError(-32700, "Parse error"), { status: 400 });
      }
      const tag = request.headers.get(CLIENT_TAG);
      const keyOf = (id: unknown): string => JSON.stringify([tag, id]);
      if (tag && message?.method === "notifications/cancelled") {
        cancellers.get(keyOf(message.params?.requestId))?.abort();
      }
      const cancel = new AbortController();
      const key = tag && message?.method && "id" in message ? keyOf(message.id) : undefined;
      if (key) cancellers.set(key, cancel);
      gone.addEventListener("abort", () => {
        if (key && cancellers.get(key) === cancel) cancellers.delete(key);
        cancel.abort();
      });
      const inner = new Request(request.url, {
        method: request.method,
        headers: request.headers,
        signal: gone,
      });
      const clientName = truncatingClient(message) ?? tag?.split(":")[1];
      requests.set(inner, { signal: cancel.signal, clientName });
      const response = await handler.fetch(inner, { parsedBody: message });
      if (message?.method === "initialize") {
        response.headers.set(
          CLIENT_TAG,
          crypto.randomUUID() + (clientName ? `:${clientName}` : ""),
        );
      }
      const isStream = response.headers.get("content-type") === "text/event-stream";
      if (!isStream || message?.method === "subscriptions/listen") return response;
      // If this process died between a stream's head and its answer, a client would wait until its
      // own timeout. Deno sends a Blob in one write with the head, which it does not do for bytes.
      return new Response(await response.blob(), response);
    },
    close: () => handler.close(),
  };
}
