// Defines the ssh provider.

import * as z from "zod/mini";
import { hostPort } from "../../contract/address.ts";
import {
  defineProvider,
  type OptionSchema,
  type ProviderDefinition,
  type ResolveContext,
} from "../../contract/definition.ts";
import { providerError } from "../../contract/errors.ts";
import {
  encodingOption,
  listOption,
  localeOption,
  optional,
  textOption,
} from "../../kit/options.ts";
import { hopsOf } from "../../kit/ssh/login.ts";
import { realPathIfExists } from "../../runtime/disk/paths.ts";
import { resolveLogin } from "./hops.ts";
import type { SshSettings } from "./settings.ts";
import { parseUri } from "./uri.ts";

const COMMANDS = "it must map names to command lines, such as {uptime: uptime}";
const commandsOption: OptionSchema<Record<string, string> | undefined> = optional(() =>
  z.record(z.string(), z.string(COMMANDS).check(z.regex(/^[^\0]+$/, COMMANDS)), COMMANDS)
);

function findKey(path: string, context: ResolveContext): string {
  // If the value is the key itself, it must not appear in any message.
  const isPath = !/PRIVATE KEY|\n/.test(path);
  const real = isPath && realPathIfExists(context.path(path));
  if (real && Deno.statSync(real).isFile) return real;
  const shown = isPath ? ` (${path})` : "";
  throw providerError(`"key"${shown} must be the path of a private key file`);
}

export const ssh: ProviderDefinition = defineProvider({
  type: "ssh",
  schemes: ["ssh"],
  verbs: ["ls", "read", "search", "describe", "query"],
  reads: "files",
  runsCommands: true,
  paths: ["<folder>/<file>"],
  options: {
    key: textOption,
    passphrase: textOption,
    known_hosts: textOption,
    commands: commandsOption,
    exclude: listOption,
    encoding: encodingOption,
    locale: localeOption,
  },
  secretOptions: ["passphrase"],
  checkUri: parseUri,
  resolve({ uri, key, passphrase, known_hosts, commands = {}, exclude = [], encoding }, context) {
    const { root, ...address } = parseUri(uri);
    const own = { key: key ? findKey(key, context) : undefined, passphrase, known_hosts };
    const login = resolveLogin(address, own, context);
    const settings: SshSettings = { login, root, commands, exclude, encoding };
    const hops = hopsOf(login);
    const agents = [...new Set(hops.flatMap(({ identity }) => identity.agent ?? []))];
    const files = hops.flatMap(({ knownHosts, identity, policy }) => [
      ...knownHosts,
      ...identity.files,
      ...identity.publicFiles,
      ...policy.revokedHostKeys ? [policy.revokedHostKeys] : [],
    ]);
    return {
      settings,
      grant: {
        read: [...new Set(files)],
        net: [hostPort(hops[0]!.host, hops[0]!.port), ...agents.map((agent) => `unix:${agent}`)],
      },
      // Includes the security settings, so that editing ssh_config cannot weaken a pinned command.
      target: [
        root,
        ...hops.map((
          { host, port, user, policy, knownHosts, identity },
        ) => [host, port, user, knownHosts, identity.only, JSON.stringify(policy)]),
      ],
      installWarnings: agents.map((agent) =>
        `The SSH agent socket ${agent} usually changes at each login, which this command ` +
        'rejects. Set "key", or use a fixed agent socket.'
      ),
    };
  },
  open: async (settings, context) => (await import("./driver.ts")).openSsh(settings, context),
});
