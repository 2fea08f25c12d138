// Keeps a running server in step with its config. An edit can take rights away, and never adds one.

import type { ProviderDefinition } from "../contract/definition.ts";
import { BridgeError } from "../contract/errors.ts";
import { publicError } from "../contract/failure.ts";
import { isObject } from "../contract/json.ts";
import { type Approval, approvedOutline, pinnedKeys } from "./approval.ts";
import { type Outline, providerNotFound } from "./entry.ts";
import { type Config, parseConfig, readConfigText } from "./load.ts";
import { openProject, type Project } from "./project.ts";

// Polling sees a save however it is made: in place, by a rename, or by pointing a link elsewhere.
const LOOK_MS = 200;

/** The config as it was when the server's providers were resolved. Plain JSON. */
export interface Baseline {
  /** Absolute, and perhaps a link. */
  path: string;
  /** As written. */
  entries: [name: string, entry: unknown][];
  /** The key `env_file`, as written. */
  envPath?: string;
  /** What a person must do for a change to take effect. */
  toAccept: string;
}

export interface FollowedProject extends Project, Disposable {}

/** JSON in which the order of keys makes no difference. */
function spelling(value: unknown): string {
  return JSON.stringify(
    value ?? null,
    (_, item) => isObject(item) ? Object.fromEntries(Object.entries(item).sort()) : item,
  );
}

/** A server cannot read the `env_file`, so a key that was not edited keeps what it expanded to. */
function withKnownValues(entry: unknown, before: unknown, was: Outline): unknown {
  const { type, allow, description, cacheTtl: cache_ttl } = was;
  const known = Object.entries({ type, allow, description, cache_ttl })
    .filter(([key]) => spelling(Object(entry)[key]) === spelling(Object(before)[key]));
  return { ...Object(entry), ...Object.fromEntries(known) };
}

/** `started` is the project that the baseline was resolved to. `changed` hears of each save. */
export function followConfig(
  started: Project,
  { path, entries, envPath, toAccept }: Baseline,
  types: ProviderDefinition[],
  changed: () => void,
): FollowedProject {
  const before = new Map(entries);
  let names = started.names;
  let config: Config | BridgeError;
  let text: string | undefined;
  let outlines = new Map<string, Promise<Outline>>();

  /** Tells whether anything is new. */
  function look(): boolean {
    const last = text;
    try {
      text = undefined;
      if ((text = readConfigText(path).text) === last) return false;
      config = parseConfig(text, path).config;
      names = [...config.providers.keys()];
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

  function refuse(change: string): BridgeError {
    return new BridgeError("sandbox_denied", `${change} since this server started`, {
      suggestion: toAccept,
    });
  }

  async function currentOutline(name: string, now: Config): Promise<Outline> {
    const [was, is] = [before.get(name), now.providers.get(name)];
    if (spelling(was) === spelling(is)) return await started.outline(name);
    try {
      const entry = withKnownValues(is, was, await started.outline(name));
      const providers = new Map(now.providers).set(name, entry);
      return await openProject({ ...now, providers }, types).outline(name);
    } catch {
      throw refuse(`Provider "${name}" has changed`);
    }
  }

  function check(name: string, now: Config): Promise<Outline> {
    const approval: Approval = {
      envPath,
      names: [...before.keys()],
      uses: (name) => Promise.try(started.bind, name).then(({ uses }) => uses, () => []),
      isUnchanged: (name) =>
        spelling(pinnedKeys(before.get(name))) === spelling(pinnedKeys(now.providers.get(name))),
      allow: async (name) => (await started.outline(name)).allow,
      refuse,
    };
    return approvedOutline(now, name, approval, () => currentOutline(name, now));
  }

  look();
  const timer = setInterval(() => look() && changed(), LOOK_MS);
  return {
    get names(): string[] {
      return names;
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
