// Merges kubeconfig files as kubectl does, and returns a context's cluster and credentials.

import { dirname, resolve } from "node:path";
import { shellCommand } from "../../contract/actions.ts";
import type { ResolveContext } from "../../contract/definition.ts";
import { didYouMean } from "../../contract/did_you_mean.ts";
import { authFailed, type BridgeError } from "../../contract/errors.ts";
import { isObject } from "../../contract/json.ts";
import type { JsonObject } from "../../contract/values.ts";
import { orUndefined } from "../../runtime/or_undefined.ts";
import { checkPem, misconfigured, readIfExists, readPem } from "./files.ts";
import type { Login } from "./settings.ts";

// Ignoring these would make Bridge act as a different user, usually a more privileged one.
const IMPERSONATION = ["as", "as-uid", "as-groups", "as-user-extra"];
const PLUGINS = ["exec", "auth-provider", "username"];

export interface Kubeconfig {
  /** The files that exist. */
  paths: string[];
  documents: JsonObject[];
}

/** A cluster, user or context. Its paths are relative to `folder`, where its file is. */
interface Section {
  values: JsonObject;
  folder: string;
}

export interface Context {
  name: string;
  cluster: Section;
  user?: Section;
}

function parse(path: string, text: string, context: ResolveContext): JsonObject {
  try {
    const document = context.parseYaml!(text) ?? {};
    if (isObject(document)) return document;
  } catch (error) {
    // The parser's message quotes the line, which may contain a token.
    const line = Object(error).linePos?.[0]?.line;
    throw misconfigured(`${path} is not valid YAML${line ? ` at line ${line}` : ""}`);
  }
  throw misconfigured(`${path} is not a kubeconfig`);
}

/** Loads the files that exist. Returns undefined if there are none. */
export function loadKubeconfig(paths: string[], context: ResolveContext): Kubeconfig | undefined {
  const config: Kubeconfig = { paths: [], documents: [] };
  for (const path of paths) {
    const text = readIfExists(path);
    if (text === undefined) continue;
    config.paths.push(path);
    config.documents.push(parse(path, text, context));
  }
  return config.paths.length ? config : undefined;
}

/** Indexes one kind of section by name. The first file that defines a name wins entirely. */
function sections({ paths, documents }: Kubeconfig, kind: string): Map<string, Section> {
  const found = new Map<string, Section>();
  for (const [i, { [`${kind}s`]: list }] of documents.entries()) {
    for (const { name, [kind]: values } of Array.isArray(list) ? list.filter(isObject) : []) {
      if (found.has(String(name))) continue;
      found.set(String(name), {
        values: isObject(values) ? values : {},
        folder: dirname(paths[i]!),
      });
    }
  }
  return found;
}

export function chooseContext(config: Kubeconfig, wanted: string | undefined): Context {
  const where = config.paths.join(" or ");
  function section(kind: string, name: string): Section {
    const all = sections(config, kind);
    if (all.has(name)) return all.get(name)!;
    const names = `Available ${kind}s: ${[...all.keys()].join(", ") || "none"}.`;
    throw name
      ? misconfigured(
        `No ${kind} named "${name}" in ${where}`,
        didYouMean(name, all.keys()) ?? names,
      )
      : misconfigured(`No ${kind} is selected in ${where}`, `Set "context". ${names}`);
  }
  const current = config.documents.map((document) => document["current-context"]).find(Boolean);
  const name = wanted || String(current ?? "");
  const { cluster, user } = section("context", name).values;
  return {
    name,
    cluster: section("cluster", String(cluster ?? "")),
    user: user ? section("user", String(user)) : undefined,
  };
}

/** Reads a PEM value from `<key>-data`, or else from the file that `<key>` names. */
export function pemOf(
  { values, folder }: Section,
  key: string,
  context: ResolveContext,
): string | undefined {
  const [data, path, what] = [values[`${key}-data`], values[key], `The kubeconfig's ${key}`];
  if (!data) return path ? readPem(context.path(resolve(folder, String(path))), what) : undefined;
  return checkPem(orUndefined(() => atob(String(data))) ?? "", what);
}

function needsKubectl(name: string, key: string): BridgeError {
  const kubectl = (...words: string[]): string =>
    shellCommand("kubectl", "--context", name, ...words);
  const what = key === "exec"
    ? "an exec plugin, but Bridge never runs programs"
    : `unsupported "${key}"`;
  return authFailed(
    `Context "${name}" authenticates with ${what}`,
    `Either run \`${kubectl("proxy")}\`, and set ` +
      '"server: http://127.0.0.1:8001" instead of "kubeconfig" and "context". Or put a token ' +
      `in a variable, such as one from \`${
        kubectl("create", "token")
      } <service account>\`, and set ` +
      `"token: \${K8S_TOKEN}" and "context: ${name}".`,
  );
}

export function loginOf({ name, user }: Context, context: ResolveContext): Login {
  if (!user) return {};
  const { values, folder } = user;
  const [cert, key] = ["certificate", "key"].map((part) => pemOf(user, `client-${part}`, context));
  if (!cert !== !key) {
    throw misconfigured(`Context "${name}" needs both a client certificate and its key`);
  }
  const hasOwn = cert || values.token || values.tokenFile;
  const unsupported = [...IMPERSONATION, ...hasOwn ? [] : PLUGINS].find((key) => values[key]);
  if (unsupported) throw needsKubectl(name, unsupported);
  if (values.tokenFile) {
    return { cert, key, tokenFile: context.path(resolve(folder, String(values.tokenFile))) };
  }
  return { cert, key, token: values.token ? String(values.token).trim() : undefined };
}
