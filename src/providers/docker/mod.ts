// Defines the docker provider.

import { defineProvider, type ProviderDefinition } from "../../contract/definition.ts";
import { BridgeError } from "../../contract/errors.ts";
import { findLocal } from "../../kit/folder/uri_path.ts";
import { parseAddress } from "../../kit/http/url.ts";
import { canonical } from "../../runtime/disk/paths.ts";
import type { DockerSettings } from "./settings.ts";

// Deno requires a grant for the URL's host even over a socket. This name can never resolve.
const SOCKET_ADDRESS = "docker.invalid:80";
const DEFAULT_PORT = 2375;

function parseUri(uri: string): DockerSettings {
  const rest = uri.slice(uri.indexOf("://") + 3);
  if (/^(~|\.\.?)?\/[^\0]+$/.test(rest)) return { address: SOCKET_ADDRESS, socket: rest };
  const address = parseAddress(rest, DEFAULT_PORT);
  if (address) return { address };
  throw new BridgeError(
    "invalid_uri",
    "Expected a Docker URI like docker:///var/run/docker.sock (socket) or docker://host:2375 (TCP)",
  );
}

export const docker: ProviderDefinition = defineProvider({
  type: "docker",
  schemes: ["docker"],
  verbs: ["ls", "read", "search", "describe"],
  paths: [
    "containers",
    "containers/<name>",
    "containers/<name>/logs",
    "services",
    "services/<project>",
  ],
  checkUri: parseUri,
  resolve({ uri }, context) {
    const { address, socket: typed } = parseUri(uri);
    // The socket may not exist yet, since a Bridge server outlives engine restarts.
    const socket = typed && (findLocal(typed, context) ?? canonical(context.path(typed)));
    return {
      settings: { address, socket },
      grant: { net: socket ? [`unix:${socket}`, address] : [address] },
      target: socket ?? address,
    };
  },
  open: async (settings, context) => (await import("./driver.ts")).openDocker(settings, context),
});
