// Blocks changes to MCP clients' config files. A client runs the commands in them with the user's
// full permissions, so writing one would escape the sandbox.

import { join, sep } from "node:path";
import { BridgeError } from "../../contract/errors.ts";
import { canonical, within } from "../../runtime/disk/paths.ts";
import { once } from "../../runtime/once.ts";
import { compileFolded, isAllowedByName, patternOfPath } from "../files/exclude.ts";
import type { Guard, ResolvedPath } from "./guard.ts";
import type { FolderSettings } from "./settings.ts";

/** Files that define servers, hooks or tasks, and folders from which a client loads code. */
const CLIENT_CONFIGS = [
  ".mcp.json",
  ".claude.json",
  ".claude/settings.json",
  ".claude/settings.local.json",
  "claude_desktop_config.json",
  ".codex/config.toml",
  ".codex/hooks.json",
  ".cursor/mcp.json",
  ".cursor/hooks.json",
  ".gemini/settings.json",
  ".gemini/extensions",
  "opencode.json",
  "opencode.jsonc",
  ".opencode",
  ".config/opencode",
  ".vscode/mcp.json",
  ".vscode/settings.json",
  ".vscode/tasks.json",
  ".roo/mcp.json",
  ".zed/settings.json",
  "cline_mcp_settings.json",
  "mcp_config.json",
];

const clientPatterns = once(() => compileFolded(CLIENT_CONFIGS.map((name) => `**/${name}`)));

/** Returns a check that throws `path_excluded` for a client config, unless `exclude` allows it. */
export function clientConfigGuard(
  guard: Guard,
  { root, exclude }: FolderSettings,
): (resolved: ResolvedPath) => void {
  // Include the root in the match, since it may itself be a folder such as .cursor.
  const prefix = root.split(sep).filter(Boolean).map((name) => `${name}/`).join("");

  function targetOf(name: string): string | undefined {
    // Try the guard first because it follows dangling links. It throws for excluded names.
    for (const resolve of [() => guard.locate(name).real, () => canonical(join(root, name))]) {
      try {
        return resolve();
      } catch { /* It may be a symbolic link loop, or point outside the sandbox. */ }
    }
  }

  /** Returns the client config paths in the root that lead to `real` through a symbolic link. */
  function linkedNames(real: string): string[] {
    return CLIENT_CONFIGS.flatMap((name) => {
      const target = targetOf(name);
      const rest = target && within(target, real);
      return rest === undefined ? [] : rest ? `${name}/${rest}` : name;
    });
  }

  return ({ path, real }) => {
    const refused = [path, within(root, real)!, ...linkedNames(real)]
      .find((name) => clientPatterns()(prefix + name, false) && !isAllowedByName(exclude, name));
    if (refused === undefined) return;
    const pattern = `!${patternOfPath(refused)}`;
    throw new BridgeError(
      "path_excluded",
      `Cannot change "${path}": it configures an MCP client, which runs the commands in it`,
      { suggestion: `Ask the config's owner to add "${pattern}" to the provider's exclude list.` },
    );
  };
}
