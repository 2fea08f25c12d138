// Reloads the config in a running server. Edits can remove permissions, but never add them.

import type { ProviderDefinition } from "../contract/definition.ts";
import { BridgeError } from "../contract/errors.ts";
import { publicError } from "../contract/failure.ts";
import { isObject } from "../contract/json.ts";
import { overlaps } from "../runtime/disk/paths.ts";
import {
  type Approval,
  approvedAudit,
  approvedMaxBytes,
  approvedOutline,
  pinnedKeys,
} from "./approval.ts";
import type { AuditSettings } from "./audit.ts";
import { type Outline, providerNotFound } from "./entry.ts";
import { type Config, parseConfig, readConfigText } from "./load.ts";
import { fixedStore } from "./plugins.ts";
import { type Binding, openProject, type Project, protectingEntries } from "./project.ts";
import { readOnlyPaths } from "./read_only.ts";

// Polling detects every kind of save: in place, by rename, or by retargeting a symlink.
const POLL_INTERVAL_MS = 200;

/** The config at the time that the server's providers were resolved, as plain JSON. */
export interface Baseline {
  /** The absolute path, which may be a symlink. */
  path: string;
  /** The provider entries, before variable expansion. */
  entries: [name: string, entry: unknown][];
  /** The `env_file` key, as written. */
  envPath?: string;
  /** The `audit` key, as written. */
  auditPath?: string;
  /** Suggestion that says how to make a rejected change take effect. */
  changeSuggestion: string;
}

interface FollowedProject extends Project, Disposable {}

/** Serializes a value with sorted keys, for comparison. */
function canonicalJson(value: unknown): string {
  return JSON.stringify(
    value ?? null,
    (_, item) => isObject(item) ? Object.fromEntries(Object.entries(item).sort()) : item,
  );
}

/**
 * Replaces unedited keys with the values that they expanded to at startup, because a running server
 * cannot read the `env_file`.
 */
function withKnownValues(entry: unknown, before: unknown, was: Outline): unknown {
  const { type, allow, description, cacheTtl: cache_ttl } = was;
  const known = Object.entries({ type, allow, description, cache_ttl })
    .filter(([key]) => canonicalJson(Object(entry)[key]) === canonicalJson(Object(before)[key]));
  return { ...Object(entry), ...Object.fromEntries(known) };
}

/**
 * Returns a project that tracks the config file. `started` is the project resolved from the
 * baseline, and `changed` is called after each save.
 */
export function watchConfig(
  started: Project,
  { path, entries, envPath, auditPath, changeSuggestion }: Baseline,
  types: ProviderDefinition[],
  changed: () => void,
): FollowedProject {
  const before = new Map(entries);
  let { names, maxBytes, audit } = started;
  let config: Config | BridgeError;
  let text: string | undefined;
  let outlines = new Map<string, Promise<Outline>>();

  /** Rereads the config, and returns whether it changed. */
  function reload(): boolean {
    const last = text;
    try {
      text = undefined;
      if ((text = readConfigText(path).text) === last) return false;
      config = parseConfig(text, path).config;
      names = [...config.providers.keys()];
      maxBytes = approvedMaxBytes(config, started.maxBytes);
      audit = approvedAudit(config, started.audit);
    } catch (error) {
      if (text === last && config instanceof BridgeError) return false;
      config = new BridgeError(
        "sandbox_denied",
        `All providers are disabled while the config is invalid. ${publicError(error).message}`,
        { suggestion: "Ask the owner to fix the config. The server then resumes automatically." },
      );
    }
    outlines = new Map();
    return true;
  }

  function reject(change: string): BridgeError {
    return new BridgeError("sandbox_denied", `${change} since this server started`, {
      suggestion: changeSuggestion,
    });
  }

  async function currentOutline(name: string, now: Config): Promise<Outline> {
    const [was, is] = [before.get(name), now.providers.get(name)];
    if (canonicalJson(was) === canonicalJson(is)) return await started.outline(name);
    try {
      const known = await started.outline(name);
      const providers = new Map(now.providers).set(name, withKnownValues(is, was, known));
      const plugins = fixedStore(() => known.plugin);
      return await openProject({ ...now, providers }, types, { plugins }).outline(name);
    } catch {
      throw reject(`Provider "${name}" has changed`);
    }
  }

  /** Returns the entries that have made a part of these paths read-only since startup. */
  function newlyProtecting(paths: string[], now: Config): string[] {
    return readOnlyPaths({ ...now, file: started.file }, types)
      .filter(({ path }) => !started.readOnlyPaths?.includes(path))
      .filter(({ path }) => paths.some((writable) => overlaps(writable, path)))
      .map(({ name }) => name);
  }

  function check(name: string, now: Config): Promise<Outline> {
    const dependencies = ({ uses, servesFiles, grant }: Binding): string[] => [
      ...uses,
      ...servesFiles ? protectingEntries(now, types).map(({ name }) => name) : [],
      ...newlyProtecting(grant.write, now),
    ];
    const approval: Approval = {
      envPath,
      auditPath,
      names: [...before.keys()],
      uses: (name) => Promise.try(started.bind, name).then(dependencies, () => []),
      isUnchanged: (name) =>
        canonicalJson(pinnedKeys(before.get(name))) ===
          canonicalJson(pinnedKeys(now.providers.get(name))),
      allow: async (name) => (await started.outline(name)).allow,
      reject,
    };
    return approvedOutline(now, name, approval, () => currentOutline(name, now));
  }

  reload();
  const timer = setInterval(() => reload() && changed(), POLL_INTERVAL_MS);
  return {
    get names(): string[] {
      return names;
    },
    get maxBytes(): number | undefined {
      return maxBytes;
    },
    get audit(): AuditSettings | undefined {
      return audit;
    },
    file: started.file,
    outline(name): Promise<Outline> {
      if (config instanceof BridgeError) throw config;
      if (!config.providers.has(name)) throw providerNotFound(name, names);
      if (!outlines.has(name)) outlines.set(name, check(name, config));
      return outlines.get(name)!;
    },
    bind: started.bind,
    [Symbol.dispose]: () => clearInterval(timer),
  };
}
