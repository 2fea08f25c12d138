// The config that `setup` is preparing. It stays in memory until every provider has been checked.

import { join } from "node:path";
import { createConfig, emptyConfig, rewriteConfig } from "../../config/edit.ts";
import { type EnvFile, readEnvFile } from "../../config/env_file.ts";
import { type Config, configFromText, readConfigText } from "../../config/load.ts";
import { type Binding, openProject, variablesIn } from "../../config/project.ts";
import { withValue } from "../../config/splice.ts";
import type { ProviderDefinition } from "../../contract/definition.ts";
import { BridgeError } from "../../contract/errors.ts";
import { isObject } from "../../contract/json.ts";
import type { Json, JsonObject } from "../../contract/values.ts";
import { realPathIfExists } from "../../runtime/disk/paths.ts";
import { orUndefined } from "../../runtime/or_undefined.ts";
import type { PlannedProvider } from "./targets.ts";

const ENV_FILE = ".env";
const AUDIT_FOLDER = ".bridge";

export class Draft {
  readonly #path: string;
  readonly #types: ProviderDefinition[];
  /** The saved text, if the file exists. */
  readonly #original: string | undefined;
  #text: string;
  /** The latest result of `config`, and the text that it was loaded from. */
  #loaded?: { text: string; config: Config };

  constructor(path: string, types: ProviderDefinition[]) {
    this.#path = path;
    this.#types = types;
    this.#original = realPathIfExists(path) && readConfigText(path).text;
    this.#text = this.#original ?? emptyConfig(path);
  }

  config(): Config {
    const text = this.#text;
    if (this.#loaded?.text !== text) {
      this.#loaded = { text, config: configFromText(text, this.#path) };
    }
    return this.#loaded.config;
  }

  entry(name: string): JsonObject {
    const entry = this.config().providers.get(name);
    return isObject(entry) ? entry : {};
  }

  /** Returns the config's `env_file`, or the one that it would get. */
  envFile(): EnvFile {
    const { envFile, folder } = this.config();
    return envFile ?? readEnvFile(join(folder, ENV_FILE));
  }

  #set(keys: string[], value: Json): void {
    this.#text = withValue(this.#text, this.#path, keys, value);
  }

  /** Resolves a provider. Throws for a plug-in. */
  #bind(name: string): Binding {
    return openProject(this.config(), this.#types).bind(name) as Binding;
  }

  /** Identifies what a provider connects to. A vault and its folder count as the same source. */
  #sourceOf(name: string): string {
    const { servesFiles, grant, target, uri } = this.#bind(name);
    if (servesFiles) return grant.read[0]!;
    return JSON.stringify([grant.net, (target as Json[])[0] ?? uri]);
  }

  enableAudit(): void {
    if (!this.config().auditPath) this.#set(["audit"], AUDIT_FOLDER);
  }

  /** Sets `env_file` if it has a variable that an entry refers to, or that `provider` reads. */
  useEnvFileIfNeeded(provider?: string): void {
    const { envPath, providers } = this.config();
    const read = provider && orUndefined(() => this.#bind(provider).grant.env) || [];
    const variables = [...variablesIn(JSON.stringify([...providers.values()])), ...read];
    if (envPath || !variables.length) return;
    const saved = this.envFile().variables;
    if (variables.some((name) => saved.get(name))) this.#set(["env_file"], ENV_FILE);
  }

  /**
   * Adds a provider and returns its name. If one has the same source, returns that instead: a
   * second provider would show what the first one hides.
   */
  addProvider({ name: preferred, entry }: PlannedProvider): string {
    const before = this.#text;
    const names = [...this.config().providers.keys()];
    let name = names.find((other) => this.entry(other).uri === entry.uri);
    if (!name) {
      let added = preferred;
      for (let n = 2; names.includes(added); n++) added = `${preferred}-${n}`;
      this.#set(["providers", added], entry);
      this.useEnvFileIfNeeded(added);
      const source = this.#sourceOf(added);
      name = names.find((other) => orUndefined(() => this.#sourceOf(other)) === source);
      if (!name) return added;
      this.#text = before;
    }
    this.useEnvFileIfNeeded(name);
    return name;
  }

  /** Adds the missing items to a provider's list, and returns whether there were any. */
  extendList(name: string, key: "allow" | "hide", items: string[]): boolean {
    const written = this.entry(name)[key] ?? [];
    const old = key === "allow" && typeof written === "string"
      ? written.split(",").map((item) => item.trim())
      : [written].flat();
    const added = [...new Set(items)].filter((item) => !old.includes(item));
    if (added.length) this.#set(["providers", name, key], [...old, ...added]);
    return added.length > 0;
  }

  /** Saves the config, and then runs `next`. If that fails, the file is restored. */
  async saveWith<T>(next: () => Promise<T>): Promise<T> {
    const [original, text] = [this.#original, this.#text];
    if (original === text) return await next();
    await this.#replace(original, text);
    try {
      return await next();
    } catch (error) {
      await (original === undefined ? Deno.remove(this.#path) : this.#replace(text, original));
      throw error;
    }
  }

  async #replace(expected: string | undefined, text: string): Promise<void> {
    const conflict = (): never => {
      throw new BridgeError("conflict", `${this.#path} was changed while setup was running`, {
        suggestion: "Run setup again.",
      });
    };
    if (expected !== undefined) {
      await rewriteConfig(this.#path, (saved) => saved === expected ? text : conflict());
    } else if (!await createConfig(this.#path, text)) conflict();
  }
}
