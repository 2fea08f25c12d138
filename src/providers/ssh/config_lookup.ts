// Finds the ~/.ssh/config lines that apply to a host, as OpenSSH does but without running commands.

import { dirname } from "node:path";
import type { ResolveContext } from "../../contract/definition.ts";
import { matchesList } from "../../kit/ssh/patterns.ts";
import { configError, includedFiles, isDenied, type Line, readLines } from "./config_file.ts";
import { expand, localUser } from "./config_tokens.ts";

const MAX_INCLUDE_DEPTH = 16;
/** Keywords that share one setting, so that whichever comes first wins. */
const KEYWORD_ALIASES: Record<string, string> = {
  proxycommand: "proxyjump",
  pubkeyacceptedkeytypes: "pubkeyacceptedalgorithms",
};

export interface HostConfig {
  /** The first line for each keyword. ProxyCommand is stored under `proxyjump`. */
  first: Map<string, Line>;
  identityFiles: Line[];
  /** Lines under a Match that Bridge cannot evaluate. `match` describes that Match line. */
  undecided: { line: Line; match: string }[];
  /** Whether a block matches this host specifically, rather than all hosts. */
  named: boolean;
  home?: string;
  notes: string[];
}

/** Whether a block applies, or a description of the Match that cannot be evaluated. */
type Verdict = boolean | string;

export function hostNameOf({ first }: HostConfig, alias: string, context: ResolveContext): string {
  const line = first.get("hostname");
  return line ? expand(line.args[0]!, line, { h: alias }, context).toLowerCase() : alias;
}

/**
 * Returns the path of ~/.ssh/config, or undefined if there is no home folder or access is denied,
 * as it may be under a script's own grant.
 */
function mainFile(context: ResolveContext, notes: string[]): string | undefined {
  let path: string | undefined;
  try {
    if (!context.env(Deno.build.os === "windows" ? "USERPROFILE" : "HOME")) return undefined;
    path = context.path("~/.ssh/config");
    Deno.openSync(path).close();
  } catch (error) {
    if (!isDenied(error)) return path;
    notes.push("~/.ssh/config is ignored because access to it was denied.");
    return undefined;
  }
  return path;
}

export function lookUpHost(
  alias: string,
  user: string | undefined,
  context: ResolveContext,
): HostConfig {
  const notes: string[] = [];
  const file = mainFile(context, notes);
  const home = file && dirname(dirname(file));
  const first = new Map<string, Line>();
  const found: HostConfig = { first, identityFiles: [], undecided: [], named: false, home, notes };
  let wantsFinal = false;
  let finalName: string | undefined;
  const hostName = (): string => finalName ?? hostNameOf(found, alias, context);

  function isFor(patterns: string[], name: string): boolean {
    return !!matchesList(patterns.map((pattern) => pattern.toLowerCase()), name);
  }

  function criterion(name: string, patterns: string[]): boolean | undefined {
    const has = (value = ""): boolean => !!matchesList(patterns, value);
    if (name === "host") return isFor(patterns, hostName());
    if (name === "originalhost") return isFor(patterns, alias);
    if (name === "user") return has(user ?? first.get("user")?.args[0] ?? localUser(context));
    if (name === "localuser") return has(localUser(context));
    if (name === "tagged") return has(first.get("tag")?.args[0]);
    if (name === "final" || name === "canonical") return finalName !== undefined;
    return name === "all" || undefined;
  }

  function match({ args, label }: Line): Verdict {
    const words = args.flatMap((arg) => /^(!?\w+)=(.+)$/s.exec(arg)?.slice(1) ?? arg);
    let verdict: Verdict = true;
    let named = false;
    while (words.length) {
      const word = words.shift()!.toLowerCase();
      const name = word.replace(/^!/, "");
      if (name === "final") wantsFinal = true;
      const value = ["all", "final", "canonical"].includes(name) ? "" : words.shift() ?? "";
      const matches = criterion(name, value.split(","));
      if (matches === undefined) verdict &&= label.replace(" ", ` ${name} `);
      else if (matches === word.startsWith("!")) verdict = false;
      named ||= /host$/.test(name) && value !== "*";
    }
    found.named ||= named && verdict === true;
    return verdict;
  }

  function read(path: string, outer: Verdict, depth: number): void {
    let active = outer;
    for (const line of readLines(path)) {
      const { keyword, args } = line;
      const key = KEYWORD_ALIASES[keyword] ?? keyword;
      if (keyword === "host") {
        active = isFor(args, finalName ?? alias) && outer;
        found.named ||= active === true && args.join() !== "*";
      } else if (keyword === "match") {
        const verdict = match(line);
        active = verdict === true ? outer : verdict;
      } else if (!active || first.has(key)) continue;
      else if (keyword === "include") {
        if (depth >= MAX_INCLUDE_DEPTH) throw configError(line, "is nested too deeply");
        for (const arg of args) {
          const pattern = expand(arg, line, { d: home, h: hostName(), n: alias }, context);
          for (const inner of includedFiles(pattern, home!, context)) {
            read(inner, active, depth + 1);
          }
        }
      } else if (active !== true) found.undecided.push({ line, match: active });
      else if (keyword === "identityfile") found.identityFiles.push(line);
      else first.set(key, line);
    }
  }

  if (!file) return found;
  read(file, true, 0);
  if (wantsFinal) {
    finalName = hostName();
    // The hostname is now fixed, so the second pass must not set it.
    if (!first.has("hostname")) {
      first.set("hostname", { keyword: "hostname", args: ["%h"], label: "HostName" });
    }
    read(file, true, 0);
  }
  return found;
}
