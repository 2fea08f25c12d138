// Where Bridge's own code and Deno's files are, and which of them no provider may write.

import { dirname, extname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { HOME_VARIABLE, inHome, optionalEnv, userCache } from "../config/variables.ts";
import { BridgeError } from "../contract/errors.ts";
import { canonical } from "../runtime/disk/paths.ts";

/** Where an installed command and its own copy of the code are. Running from source, there is none. */
export interface Installation {
  /** The command's path. */
  command: string;
  root: string;
  /** The folder of the bundle. */
  code: string;
}

/** A module of this package, by its path from the package's root without the extension. */
export function sourceModule(path: string): string {
  // A packed tarball has .js files in place of .ts.
  const url = new URL(`../../${path}${extname(import.meta.url)}`, import.meta.url);
  return url.protocol === "file:" ? fileURLToPath(url) : url.href;
}

/** The package's folder, unless it is loaded from a registry. */
function sourceFolder(): string | undefined {
  return import.meta.url.startsWith("file:") ? dirname(sourceModule("mod")) : undefined;
}

/** The deno.json whose imports the source needs. Only a checkout has one. */
export function sourceConfig(): string | undefined {
  const folder = sourceFolder();
  return folder && import.meta.url.endsWith(".ts") ? join(folder, "deno.json") : undefined;
}

/** How Deno finds the source's dependencies, without looking at any config of the user's. */
export function sourceFlags(config: string | undefined = sourceConfig()): string[] {
  const packed = sourceFolder() && !sourceConfig();
  return [
    "--quiet",
    config ? `--config=${config}` : "--no-config",
    ...packed ? ["--node-modules-dir=manual"] : [],
  ];
}

function defaultRoot(): string | undefined {
  const named = optionalEnv("DENO_INSTALL_ROOT");
  // Deno takes a name that ends in "bin" for the folder of commands itself.
  return named ? resolve(named).replace(/[/\\]bin$/, "") : inHome(".deno");
}

/** Where `deno install` would put commands, in its `bin`. */
export function installRoot(given?: string): string {
  const root = given ?? defaultRoot();
  if (!root) {
    throw new BridgeError(
      "env_var_not_set",
      `Set DENO_INSTALL_ROOT or ${HOME_VARIABLE}, or pass --root`,
    );
  }
  return canonical(resolve(root));
}

/** The folder under an install root that holds the code and the grants of Bridge's commands. */
export function storeOf(root: string): string {
  return join(root, "share", "bridge");
}

export function denoCache(): string | undefined {
  const named = optionalEnv("DENO_DIR");
  if (named) return resolve(named);
  const base = userCache();
  return base && join(base, "deno");
}

/** What no provider may write, because it decides what runs next and under which grant. */
export function protectedPaths(
  configs: (string | undefined)[],
  installation?: Installation,
  root?: string,
): string[] {
  const source = installation ? undefined : sourceFolder();
  const paths = [
    ...configs,
    ...[installation?.root, root, defaultRoot()].flatMap((root) =>
      root ? [join(root, "bin"), storeOf(root)] : []
    ),
    ...source
      ? [
        ...["src", "deno.json", "deno.lock"].map((name) => join(source, name)),
        ...["cli", "mod", "install"].map(sourceModule),
      ]
      : [],
    Deno.execPath(),
    denoCache(),
  ];
  const spellings = paths.filter((path) => path !== undefined).flatMap((path) => {
    const readable = Deno.permissions.querySync({ name: "read" }).state === "granted";
    return readable ? [path, canonical(path)] : [path];
  });
  return [...new Set(spellings)];
}
