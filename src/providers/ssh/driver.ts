// Implements the ssh provider's verbs.

import { shellCommand } from "../../contract/actions.ts";
import type { OpenContext } from "../../contract/definition.ts";
import type { Provider } from "../../contract/provider.ts";
import { compileExcludes } from "../../kit/files/exclude.ts";
import { treeVerbs } from "../../kit/files/verbs.ts";
import { hopsOf, type SshLogin } from "../../kit/ssh/login.ts";
import { shareConnection } from "../../kit/ssh/shared_connection.ts";
import { namedCommands } from "./commands.ts";
import { createGuard } from "./guard.ts";
import { remoteTree } from "./remote_tree.ts";
import type { SshSettings } from "./settings.ts";
import { sftpOver } from "./sftp.ts";

const IDLE_MS = 300_000;

function warningsOf(login: SshLogin): string[] {
  const hops = hopsOf(login);
  const exposed = hops.flatMap(({ identity }) => identity.files)
    .filter((path) => Deno.build.os !== "windows" && Deno.statSync(path).mode! & 0o044)
    .map((path) =>
      `Other users can read the private key. Run: ${shellCommand("chmod", "600", path)}`
    );
  return [...new Set([...exposed, ...hops.flatMap(({ ignored }) => ignored)])];
}

export function openSsh(settings: SshSettings, context: OpenContext): Provider {
  const { login, root, commands, exclude, encoding } = settings;
  const shared = shareConnection(login, IDLE_MS);
  const tree = remoteTree(
    sftpOver(shared),
    createGuard(root, compileExcludes(exclude), context.name),
  );
  const verbs = treeVerbs(tree, { from: context.name, encoding });
  return {
    ...verbs,
    async describe(request, call) {
      const found = await verbs.describe(request, call);
      // Names only, since a command line may contain a secret.
      const offers = found.path === "" && context.allow.includes("query");
      return offers ? { ...found, commands: Object.keys(commands) } : found;
    },
    query: namedCommands(shared, commands),
    async status(call) {
      await tree.find("", call);
      return { message: `Connected to ${context.source}`, warnings: warningsOf(login) };
    },
    close: shared.close,
  };
}
