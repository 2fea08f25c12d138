// The MCP transport for HTTP.

import { percentDecode } from "../contract/address.ts";
import { clientNameIn, forClient } from "./client.ts";
import { parseMessage, protocolError } from "./json_rpc.ts";
import { mcpServer } from "./mcp.ts";
import { createMcpHandler } from "./mcp_library.ts";
import type { Tools } from "./tools.ts";

const CLIENT_TAG = "mcp-session-id";

export interface McpRoute {
  /** Handles a request. `body` is set only for a POST. */
  fetch(request: Request, body: string | undefined, gone: AbortSignal): Promise<Response>;
  close(): Promise<void>;
}

/**
 * Creates a stateless Streamable HTTP handler. A 2025 client cancels a call in a second request,
 * using an id that is unique only within that client. So it gets a session id, purely as a tag: the
 * server keeps no state for it, and any replica accepts it. The tag also carries the client's
 * name, because a 2025 client sends that only once.
 */
export function mcpRoute(tools: Tools): McpRoute {
  const cancellers = new Map<string, AbortController>();
  const requests = new WeakMap<Request, { signal: AbortSignal; clientName?: string }>();
  const handler = createMcpHandler(({ requestInfo }) => {
    const { signal, clientName } = (requestInfo && requests.get(requestInfo)) ?? {};
    return mcpServer(forClient(tools, () => clientName), signal);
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
      const { url, method, headers } = request;
      const tag = headers.get(CLIENT_TAG);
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
      const inner = new Request(url, { method, headers, signal: gone });
      const clientName = clientNameIn(message) ?? percentDecode(tag?.split(":")[1] ?? "");
      requests.set(inner, { signal: cancel.signal, clientName });
      const response = await handler.fetch(inner, { parsedBody: message });
      if (message?.method === "initialize") {
        const suffix = clientName ? `:${encodeURIComponent(clientName)}` : "";
        response.headers.set(CLIENT_TAG, crypto.randomUUID() + suffix);
      }
      const isStream = response.headers.get("content-type") === "text/event-stream";
      if (!isStream || message?.method === "subscriptions/listen") return response;
      // Send the headers and body together: if this process died between them, the client would
      // hang until its own timeout. Deno writes a Blob together with the headers, but not a byte
      // array.
      return new Response(await response.blob(), response);
    },
    close: () => handler.close(),
  };
}
