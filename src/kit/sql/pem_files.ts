// Resolves the certificate files in a database URI.

import type { ResolveContext } from "../../contract/definition.ts";
import { BridgeError } from "../../contract/errors.ts";
import { realPathIfExists } from "../../runtime/disk/paths.ts";

/** Canonical paths of PEM files. */
export interface PemFiles {
  ca?: string;
  cert?: string;
  key?: string;
}

/** Resolves a PEM file's path, and throws if it is missing. `keyword` is its URI parameter. */
export function pemFile(
  keyword: string,
  path: string | undefined,
  context: ResolveContext,
): string | undefined {
  const real = path && realPathIfExists(context.path(path));
  if (path && !real) {
    throw new BridgeError("provider_error", `The ${keyword} file ${path} does not exist`);
  }
  return real || undefined;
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
