// Locates Bridge's code and Deno's files, and lists the paths that providers must not write.

import { dirname, extname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { HOME_VARIABLE, inHome, optionalEnv, userCache } from "../config/variables.ts";
import { BridgeError } from "../contract/errors.ts";
import { canonical } from "../runtime/disk/paths.ts";

/** The location of an installed command and its code. Not used when running from source. */
export interface Installation {
  /** The command's path. */
  command: string;
  /** The install root. The command of the npm package has none. */
  root?: string;
  /** The folder of the bundle. */
  code: string;
  /** The Deno that installed the command, which now runs a copy of it. */
  originalDeno?: string;
}

/** Resolves a module of this package, given its path from the root without an extension. */
export function sourceModule(path: string): string {
  // A packed tarball has .js files in place of .ts.
  const url = new URL(`../../${path}${extname(import.meta.url)}`, import.meta.url);
  return url.protocol === "file:" ? fileURLToPath(url) : url.href;
}

/** Returns the package's folder, or undefined if it is loaded from a registry. */
function sourceFolder(): string | undefined {
  return import.meta.url.startsWith("file:") ? dirname(sourceModule("mod")) : undefined;
}

/** Returns the deno.json with the source's imports. Only a checkout has one. */
export function sourceConfig(): string | undefined {
  const folder = sourceFolder();
  return folder && import.meta.url.endsWith(".ts") ? join(folder, "deno.json") : undefined;
}

/** Returns flags that resolve the source's dependencies without using the user's config. */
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
  // Like Deno, treat a path that ends in "bin" as the bin folder rather than the root.
  return named ? resolve(named).replace(/[/\\]bin$/, "") : inHome(".deno");
}

/** Returns the install root: the folder whose `bin` is used by `deno install`. */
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

/** Returns the folder in an install root that stores the commands' code and grants. */
export function storeOf(root: string): string {
  return join(root, "share", "bridge");
}

export function denoCache(): string | undefined {
  const named = optionalEnv("DENO_DIR");
  if (named) return resolve(named);
  const base = userCache();
  return base && join(base, "deno");
}

/** Lists the paths that providers must not write, since they control code and permissions. */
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
    installation && !installation.root ? dirname(installation.code) : undefined,
    ...source
      ? [
        ...["src", "deno.json", "deno.lock"].map((name) => join(source, name)),
        ...["cli", "mod", "install", "testing"].map(sourceModule),
      ]
      : [],
    installation?.originalDeno ?? Deno.execPath(),
    denoCache(),
  ];
  const named = paths.filter((path) => path !== undefined);
  const readable = Deno.permissions.querySync({ name: "read" }).state === "granted";
  return [...new Set(named.flatMap((path) => readable ? [path, canonical(path)] : path))];
}
