// Lists the MCP clients that Bridge can configure, and how their configs differ.

interface ClientType {
  /** The key that holds the servers. */
  serversKey: string;
  /** Its config's path in a project. The first one that exists is used, or else the last. */
  projectFiles?: string[];
  /** How such a file refers to the home folder. */
  home?: string;
  /** The characters that a server's name must not have, besides those outside ASCII. */
  invalidInName?: RegExp;
}

export const CLIENT_TYPES: Record<string, ClientType> = {
  "claude-code": { serversKey: "mcpServers", projectFiles: [".mcp.json"], home: "${HOME}" },
  "claude-desktop": { serversKey: "mcpServers" },
  codex: { serversKey: "mcp_servers", invalidInName: /\./g },
  cursor: { serversKey: "mcpServers", projectFiles: [".cursor/mcp.json"], home: "${userHome}" },
  gemini: {
    serversKey: "mcpServers",
    projectFiles: [".gemini/settings.json"],
    home: "${HOME}",
    // Its tool policies take the first underscore as the end of the server's name.
    invalidInName: /_/g,
  },
  opencode: {
    serversKey: "mcp",
    projectFiles: ["opencode.jsonc", "opencode.json"],
    home: "{env:HOME}",
  },
  vscode: { serversKey: "servers", projectFiles: [".vscode/mcp.json"], home: "${userHome}" },
};

/** Without a client, Bridge prints the format that most clients share. */
export function clientType(client: string | undefined): ClientType {
  return CLIENT_TYPES[client ?? "claude-desktop"]!;
}
