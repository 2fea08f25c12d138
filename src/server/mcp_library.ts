// Re-exports the MCP library, so that it can be bundled separately.

export {
  createMcpHandler,
  parseJSONRPCMessage,
  ProtocolError,
  ResourceNotFoundError,
  Server,
} from "@modelcontextprotocol/server";
export { serveStdio } from "@modelcontextprotocol/server/stdio";
