// Serves the tools and resources over MCP, on any transport.

import type { CallToolResult, ServerContext, Tool } from "@modelcontextprotocol/server";
import { publicError } from "../contract/failure.ts";
import { VERSION } from "../contract/version.ts";
import { jsonOf } from "../core/answer_json.ts";
import { asImage, isWholeRead, resizeBytes } from "./binary_results.ts";
import { Server } from "./mcp_library.ts";
import { coerceArguments, type Values } from "./model_arguments.ts";
import { complete, listResources, readResource, TEMPLATE } from "./resources.ts";
import { toToolError } from "./tool_errors.ts";
import type { Cancel, Tools } from "./tools.ts";

function asText(value: unknown): { type: "text"; text: string } {
  return { type: "text", text: JSON.stringify(value) };
}

export async function callTool(
  tools: Tools,
  name: string,
  args: Values,
  cancel: Cancel,
): Promise<CallToolResult> {
  try {
    const resize = name === "read" ? resizeBytes : undefined;
    const answer = await tools.call(name, args, cancel, { resize });
    const image = name === "read" && asImage(answer);
    if (!image || image.metadata.truncated || !isWholeRead(coerceArguments(name, args))) {
      return { content: [{ type: "text", text: jsonOf(answer) }] };
    }
    const { data, metadata } = image;
    return {
      content: [
        { type: "image", data: String(data.content), mimeType: metadata.content_type },
        asText({ metadata }),
      ],
    };
  } catch (error) {
    return { isError: true, content: [asText({ error: toToolError(publicError(error)) })] };
  }
}

/**
 * Creates the MCP server. It uses the SDK's low-level `Server`, because `McpServer` would report
 * invalid arguments in its own format instead of Bridge's. Aborting `cancelled` cancels its
 * requests.
 */
export function mcpServer(tools: Tools, cancelled?: AbortSignal): Server {
  const server = new Server({ name: "bridge", version: VERSION }, {
    capabilities: {
      tools: { listChanged: true },
      resources: { listChanged: true },
      completions: {},
    },
    instructions: tools.instructions,
  });
  const signalOf = ({ mcpReq: { signal } }: ServerContext): AbortSignal =>
    cancelled ? AbortSignal.any([signal, cancelled]) : signal;
  server.setRequestHandler("tools/list", () => ({ tools: tools.list as Tool[] }));
  server.setRequestHandler(
    "tools/call",
    ({ params }, context) =>
      callTool(tools, params.name, params.arguments ?? {}, signalOf(context)),
  );
  server.setRequestHandler("resources/list", () => ({ resources: listResources(tools) }));
  server.setRequestHandler("resources/templates/list", () => ({ resourceTemplates: [TEMPLATE] }));
  server.setRequestHandler(
    "resources/read",
    ({ params }, context) => readResource(tools, params.uri, signalOf(context)),
  );
  server.setRequestHandler(
    "completion/complete",
    ({ params }, context) => complete(tools, params, signalOf(context)),
  );
  return server;
}
