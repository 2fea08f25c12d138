// Defines the commands and global flags. Parsing, help and completions are generated from them.

import * as z from "zod/mini";
import { choice, count, type Parameter, text, texts, toggle, VERBS } from "../core/verbs.ts";
import { CLIENT_TYPES } from "../install/client_types.ts";

export interface Command {
  summary: string;
  /** The name of the parameter that is passed without a flag. A repeated one takes many values. */
  positional?: string;
  parameters: Record<string, Parameter>;
  examples: string[];
}

export const SHELLS = ["bash", "elvish", "fish", "powershell", "zsh"] as const;

const CLIENTS = Object.keys(CLIENT_TYPES);

/** Flags accepted by every command, before or after its name. */
export const GLOBAL: Record<string, Parameter> = {
  config: text("Path to the config file; default BRIDGE_CONFIG, or ./bridge.yaml"),
  timeout: {
    schema: () => z.number().check(z.gt(0)),
    syntax: "number",
    help: "Seconds allowed for connecting and running the operation; default 30",
    expects: "a number of seconds greater than 0",
  },
  format: choice("Output format; table is human-readable", ["json", "table"]),
  robot: toggle("Print one line of compact JSON, and use detailed exit codes"),
  json: toggle("Alias for --robot"),
  quiet: toggle("Hide the progress indicator"),
  help: toggle("Show help"),
  version: toggle("Show the version"),
};

export const SHORT_FLAGS: Record<string, string> = {
  robot: "J",
  quiet: "q",
  help: "h",
  version: "V",
  yes: "y",
};

const yes = toggle("Skip the confirmation prompt");
const listen = text("The host:port on which the command may serve HTTP");
const installed = {
  name: text("Name of the command; default bridge-<project name>"),
  root: text("Install root; default DENO_INSTALL_ROOT, or ~/.deno"),
};

const client = choice(`Also add the command to an MCP client: ${CLIENTS.join(", ")}`, CLIENTS);
const force = toggle("Replace another project's command or MCP server with the same name");

export const COMMANDS: Record<string, Command> = {
  setup: {
    summary: "Connect sources, hide credentials, and install a command for an agent",
    positional: "targets",
    parameters: {
      targets: texts(
        "Folders, vaults, SQLite files, URIs, or variables that contain one",
        "repeated",
      ),
      client,
      allow: texts("Operations to allow on the targets: query, write, delete, superuser", "list"),
      ...installed,
      force,
    },
    examples: [
      "setup ./docs ./shop.db DATABASE_URL --client claude-code",
      "setup ./docs --allow write",
    ],
  },
  init: { summary: "Create bridge.yaml in this folder", parameters: {}, examples: ["init"] },
  connect: {
    summary: "Add a provider, or replace one with the same name",
    positional: "target",
    parameters: {
      target: text("A URI, or the name of an environment variable that contains one", true),
      as: text("Name of the provider", true),
      type: text("Provider type; required if the target is a variable"),
      allow: texts("Operations to allow: query, write, delete, superuser", "list"),
      set: texts("Set a provider option, as key=value", "repeated"),
      verify: toggle("Test the connection, and save only if it succeeds"),
      no_verify: toggle("Do not test the connection (default)"),
      force: toggle("Replace a provider with the same name (default)"),
    },
    examples: [
      "connect file://./docs --as notes",
      "connect DATABASE_URL --type postgres --as pg --allow query",
    ],
  },
  remove: {
    summary: "Remove a provider from the config",
    positional: "name",
    parameters: { name: text("Name of the provider", true) },
    examples: ["remove db"],
  },
  status: {
    summary: "Check the connection to each provider",
    parameters: { check: toggle("Exit with an error if any check fails") },
    examples: ["status", "status --check"],
  },
  ...VERBS,
  write: {
    ...VERBS.write,
    parameters: {
      ...VERBS.write.parameters,
      content: text("Content to write; default standard input"),
      yes,
    },
  },
  delete: { ...VERBS.delete, parameters: { ...VERBS.delete.parameters, yes } },
  move: { ...VERBS.move, parameters: { ...VERBS.move.parameters, yes } },
  log: {
    summary: "Show the calls in the audit log, newest first",
    parameters: {
      since: text("Only calls since an ISO time, or within an age such as 2h"),
      from: text("Only calls that used this provider"),
      changes: toggle("Only changes that were made, or may have been"),
      limit: count("Maximum number of calls; default 100 without --since"),
    },
    examples: ["log --since 1d", "log --changes --from db"],
  },
  undo: {
    summary: "Reverse a change in the audit log, or all changes since a time",
    positional: "id",
    parameters: {
      id: text("The call's id, as log prints it"),
      since: text("Undo all changes since an ISO time, or within an age such as 2h"),
      from: text("With --since, only changes to this provider"),
      keep_going: toggle("Skip the changes that cannot be undone, instead of stopping"),
      dry_run: toggle("Show what would be restored, without changing anything"),
      yes,
    },
    examples: ["undo --since 1h --dry-run"],
  },
  permissions: {
    summary: "Show the sandbox permissions that the providers need",
    parameters: { from: text("Show only this provider") },
    examples: ["permissions", "permissions --from db"],
  },
  install: {
    summary: "Install a command for an agent, pinned to the current permissions",
    parameters: {
      ...installed,
      listen,
      client,
      force,
      list: toggle("List pinned commands, and the reasons why any are stale"),
    },
    examples: ["install --name bridge-shop", "install --client claude-code", "install --list"],
  },
  uninstall: {
    summary: "Remove a pinned command and its MCP client entries",
    parameters: installed,
    examples: ["uninstall --name bridge-shop"],
  },
  compile: {
    summary: "Build a pinned command as a standalone binary",
    parameters: {
      output: text("Path of the binary; default ./bridge-<project name>"),
      target: choice("Platform to build for; default the current one", [
        "x86_64-unknown-linux-gnu",
        "aarch64-unknown-linux-gnu",
        "x86_64-apple-darwin",
        "aarch64-apple-darwin",
        "x86_64-pc-windows-msvc",
        "aarch64-pc-windows-msvc",
      ]),
      listen,
      dry_run: toggle("Print the deno compile command without running it"),
    },
    examples: ["compile --dry-run"],
  },
  serve: {
    summary: "Start an MCP server",
    parameters: {
      transport: choice("Transport to use; default stdio", ["stdio", "http"]),
      host: text("Address to bind; default 127.0.0.1"),
      port: {
        ...count("Port to bind; default 8080"),
        schema: () => z.int().check(z.gte(0), z.lte(65535)),
        expects: "a port number from 0 to 65535",
      },
      allow_host: texts("Host names to accept in the Host header", "list"),
      print_config: toggle("Print the entry for an MCP client's config"),
      client: choice("Client format to use with --print-config", CLIENTS),
    },
    examples: ["serve --print-config"],
  },
  completions: {
    summary: "Print a shell completion script",
    positional: "shell",
    parameters: { shell: { ...choice("The shell", [...SHELLS]), required: true } },
    examples: ["completions bash"],
  },
  "robot-docs": {
    summary: "Print the commands, errors and exit codes as JSON, for agents",
    parameters: {},
    examples: ["robot-docs"],
  },
};

/** Hidden commands that completion scripts run to list providers and pinned commands. */
export const LIST_PROVIDERS = "__providers";
export const LIST_COMMANDS = "__commands";

export function flagOf(name: string): string {
  return `--${name.replaceAll("_", "-")}`;
}

/** Checks whether a command takes any number of positional arguments. */
export function isVariadic({ parameters, positional }: Command): boolean {
  return !!positional && parameters[positional]!.syntax === "repeated";
}

/** Returns a command's own flags, excluding its positional argument. */
export function flagsOf({ parameters, positional }: Command): [name: string, Parameter][] {
  return Object.entries(parameters).filter(([name]) => name !== positional);
}
