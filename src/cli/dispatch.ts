// Routes a command line: prints text, runs a management command, or starts a job.

import type { Project } from "../config/project.ts";
import {
  auditGrant,
  grantOf,
  joinGrants,
  type Snapshot,
  takeSnapshot,
} from "../config/snapshot.ts";
import { hostPort } from "../contract/address.ts";
import { BridgeError } from "../contract/errors.ts";
import { publicError } from "../contract/failure.ts";
import type { Grant } from "../contract/values.ts";
import { VERSION } from "../contract/version.ts";
import { mayJoin } from "../core/verbs.ts";
import { orUndefined } from "../runtime/or_undefined.ts";
import { print } from "../sandbox/stdio.ts";
import { LIST_COMMANDS, LIST_PROVIDERS, type SHELLS } from "./commands.ts";
import { confirm } from "./confirm.ts";
import type { Job } from "./job.ts";
import { requireFrom } from "./missing_from.ts";
import { printResult, printWarning, type Style } from "./output.ts";
import { type Invocation, parse } from "./parse.ts";
import { type Program, withGrant } from "./program.ts";
import { recordRefusal } from "./refusals.ts";
import type { Tokens } from "./tokenize.ts";

const MANAGEMENT_COMMANDS = [
  "setup",
  "init",
  "connect",
  "remove",
  "install",
  "uninstall",
  "compile",
];
const OWNER_COMMANDS = [...MANAGEMENT_COMMANDS, "log", "undo"];

/** Resolves only the providers that the call uses, so that it gets no other permissions. */
function snapshotFor(project: Project, { command, args }: Invocation): Promise<Snapshot> {
  if (typeof args.from === "string") return takeSnapshot(project, [args.from]);
  const usesAll = ["describe", "status", "serve", "search", "permissions"].includes(command);
  return takeSnapshot(project, usesAll ? project.names : [], command !== "describe");
}

function providerNames(program: Program): string[] {
  const names = orUndefined(() => program.open().project.names) ?? [];
  // Omit names with characters that a shell would expand.
  return names.filter((name) => /^[\p{L}\p{N}_.-]+$/u.test(name));
}

async function textFor(
  { command, args }: Invocation,
  program: Program,
): Promise<string | undefined> {
  switch (command) {
    case "version":
      return `bridge ${VERSION}\n`;
    case "help":
      return (await import("./help.ts")).help(program.name, args.topic as string | undefined);
    case "completions":
      return (await import("./completions.ts")).completions(
        args.shell as typeof SHELLS[number],
        program,
      );
    case LIST_COMMANDS:
      return (await program.pinnedNames?.() ?? []).map((name) => `${name}\n`).join("");
    case LIST_PROVIDERS:
      return providerNames(program).map((name) => `${name}\n`).join("");
  }
}

function isStartedByClient({ command, args }: Invocation): boolean {
  return command === "serve" && args.transport !== "http" && !args.print_config &&
    !Deno.stdin.isTerminal();
}

/**
 * Starts a server that answers every call with the config error. If the server exited instead, MCP
 * clients would not show the reason.
 */
async function serveError(
  error: unknown,
  { command, args, timeout, readsInput }: Invocation,
  style: Style,
  program: Program,
): Promise<void> {
  const server = { baseline: { error: publicError(error).toJSON() } };
  const snapshot = { names: [], providers: [] };
  const job: Job = { command, args, timeout, style, snapshot, server };
  await program.run(job, grantOf(snapshot), readsInput);
}

/** Returns how the job's process records the call. It will know only its own providers' secrets. */
async function auditOf(
  project: Project,
  { command: verb, args }: Invocation,
  { name: client }: Program,
): Promise<Job["audit"]> {
  if (!project.audit) return undefined;
  const { projectSecrets, recordedArguments } = await import("../core/audit/record.ts");
  return { client, arguments: recordedArguments({ verb, args }, await projectSecrets(project)) };
}

/** A job that is ready to run, and the permissions that it needs. */
type Prepared = [job: Job, grant: Grant, readsInput: boolean];

/** Runs a command that needs no job. Otherwise it prepares the job. */
async function route(
  invocation: Invocation,
  style: Style,
  program: Program,
): Promise<Prepared | void> {
  const { command, args, timeout, readsInput } = invocation;
  if (invocation.config !== undefined) program.useConfig(invocation.config);
  const text = await textFor(invocation, program);
  if (text !== undefined) return await print(Deno.stdout, text);
  const respond = (result: object): Promise<void> => printResult(command, result, style);
  if (command === "robot-docs") {
    return await respond((await import("./robot_docs.ts")).robotDocs(program));
  }
  if (OWNER_COMMANDS.includes(command)) program.checkOwner?.(command);
  if (MANAGEMENT_COMMANDS.includes(command)) {
    return await respond(await program.manage!(invocation));
  }

  let opened: ReturnType<Program["open"]>;
  try {
    opened = program.open(timeout);
  } catch (error) {
    if (isStartedByClient(invocation)) await serveError(error, invocation, style, program);
    throw error;
  }
  const { project, config, path } = opened;
  if (command === "log") {
    return await respond(await (await import("./audit_commands.ts")).log(project, invocation));
  }
  if (mayJoin(command, args)) {
    const sources = (await import("../core/query/join_sources.ts")).joinSources(
      args as never,
      project.names,
    );
    if (sources) {
      const snapshot = await takeSnapshot(project, [...new Set(sources.map(({ from }) => from))]);
      const audit = await auditOf(project, invocation, program);
      const job = { command, args, timeout, style, snapshot, audit, compartments: {} };
      return [...withGrant(job), false];
    }
  }
  requireFrom(invocation, project.names);
  const message = command === "status" && await program.staleWarning?.();
  if (message) await printWarning({ code: "stale", message });
  const { snapshot, undo } = command === "undo"
    ? await (await import("./audit_commands.ts")).prepareUndo(opened, invocation, program.types)
    : { snapshot: await snapshotFor(project, invocation), undo: undefined };
  if (command === "permissions") return await respond(await program.permissions(snapshot));
  const job: Job = { command, args, timeout, style, snapshot, undo };
  if (command !== "serve") {
    await confirm(invocation, snapshot);
    const audit = await auditOf(project, invocation, program);
    return [...withGrant({ ...job, audit }), readsInput];
  }
  const { clientConfig, httpSettings } = await import("./serve_options.ts");
  const http = httpSettings(args, program.listen);
  job.server = {
    http,
    baseline: {
      path,
      entries: [...config.providers],
      envPath: config.envPath,
      auditPath: config.auditPath,
      changeSuggestion: program.changeSuggestion,
    },
  };
  if (args.print_config) {
    const entry = await clientConfig(job, program, config);
    return await (typeof entry === "string" ? print(Deno.stdout, entry) : respond(entry));
  }
  if (args.client) throw new BridgeError("argument_conflict", "--client requires --print-config");
  if (http) http.script = await program.page();
  // The front process needs only the config that it watches, its variables, the listen address and
  // the audit folder.
  const read = [...new Set([path, project.file!])];
  const net = http ? [hostPort(http.host, http.port)] : [];
  const { env } = grantOf(snapshot);
  const front = joinGrants([{ read, write: [], net, env }, auditGrant(snapshot)]);
  return [job, front, readsInput];
}

export async function dispatch(
  tokens: Tokens,
  style: Style,
  program: Program,
): Promise<number | void> {
  const outcome = await Promise.try(() => route(parse(tokens), style, program))
    .catch((error) => recordRefusal(tokens, program, error));
  return Array.isArray(outcome) ? await program.run(...outcome) : outcome;
}
