// Resolves the HTTP options of `serve`, and builds the output of `--print-config`.

import type { Config } from "../config/load.ts";
import { optionalEnv } from "../config/variables.ts";
import { hostPort, isLoopback } from "../contract/address.ts";
import { BridgeError, invalidValue } from "../contract/errors.ts";
import { DEFAULTS } from "../contract/limits.ts";
import { configWith, httpEntry, stdioEntry, variablesWarning } from "../install/client_entries.ts";
import type { HttpSettings } from "../server/settings.ts";
import { flagOf } from "./commands.ts";
import type { Job } from "./job.ts";
import { printWarning } from "./output.ts";
import type { Program } from "./program.ts";

interface ServeArguments {
  transport?: string;
  host?: string;
  port?: number;
  allow_host?: string[];
}

/** Validates the HTTP options. Returns undefined for the stdio transport. */
export function httpSettings(
  args: ServeArguments,
  listen = "127.0.0.1:8080",
): HttpSettings | undefined {
  if (args.transport !== "http") {
    const stray = (["host", "port", "allow_host"] as const).find((name) =>
      args[name] !== undefined
    );
    if (stray) {
      throw new BridgeError("argument_conflict", `${flagOf(stray)} requires --transport http`);
    }
    return undefined;
  }
  const split = listen.lastIndexOf(":");
  const host = (args.host ?? listen.slice(0, split)).replace(/^\[(.*)\]$/, "$1");
  if (!/^([\w-][\w.-]*|[\da-f.]*:[\da-f.]*:[\da-f:.]*)$/i.test(host)) {
    throw invalidValue("--host must be a name or IP address, without a port");
  }
  const token = optionalEnv("BRIDGE_TOKEN");
  const allowHosts = args.allow_host ?? [];
  if (!isLoopback(host) && !(token && allowHosts.length)) {
    throw new BridgeError(
      "missing_required",
      "Listening on a non-loopback address requires BRIDGE_TOKEN and --allow-host <name>",
    );
  }
  return { host, port: args.port ?? Number(listen.slice(split + 1)), allowHosts, token };
}

/** Returns an MCP client config for this server. It never includes a variable's value. */
export async function clientConfig(
  { server, timeout, snapshot, args }: Job,
  program: Program,
  config: Config,
): Promise<object | string> {
  const client = args.client as string | undefined;
  const http = server?.http;
  if (http) {
    const entry = httpEntry(client, `http://${hostPort(http.host, http.port)}/mcp`);
    return configWith(client, program.name, entry);
  }
  const message = variablesWarning(snapshot, config);
  if (message) await printWarning({ code: "env_needed", message });
  const words = [
    ...program.commandLine(),
    "serve",
    ...timeout === DEFAULTS.timeoutSeconds ? [] : ["--timeout", `${timeout}`],
  ];
  return configWith(client, program.name, stdioEntry(client, words));
}
