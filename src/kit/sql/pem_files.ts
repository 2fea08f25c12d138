// Resolves the certificate files in a database URI.

import type { ResolveContext } from "../../contract/definition.ts";
import { providerError } from "../../contract/errors.ts";
import { realPathIfExists } from "../../runtime/disk/paths.ts";

/** Canonical paths of PEM files. */
export interface PemFiles {
  ca?: string;
  cert?: string;
  key?: string;
}

/** Resolves each file's path, and throws if one is missing. `names` are their URI parameters. */
export function resolvePemFiles(
  files: PemFiles,
  names: PemFiles,
  context: ResolveContext,
): PemFiles {
  function resolve(kind: keyof PemFiles): string | undefined {
    const path = files[kind];
    const real = path && realPathIfExists(context.path(path));
    if (path && !real) throw providerError(`The ${names[kind]} file ${path} does not exist`);
    return real || undefined;
  }
  return { ca: resolve("ca"), cert: resolve("cert"), key: resolve("key") };
}

/**
 * Returns `cert` as the CA file if it is the only file given and contains no private key. Prisma
 * uses `sslcert` for the CA certificate, relative to the `prisma` folder.
 */
export function prismaCaFile(
  { ca, cert, key }: PemFiles,
  context: ResolveContext,
): string | undefined {
  const path = cert && !key && !ca &&
    (realPathIfExists(context.path(cert)) ?? realPathIfExists(context.path(`prisma/${cert}`)));
  return path && !Deno.readTextFileSync(path).includes("PRIVATE KEY") ? path : undefined;
}
