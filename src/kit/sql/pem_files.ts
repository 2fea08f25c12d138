// Finds the certificate files that a database's URI names.

import type { ResolveContext } from "../../contract/definition.ts";
import { BridgeError } from "../../contract/errors.ts";
import { realPathIfExists } from "../../runtime/disk/paths.ts";

/** Canonical paths of PEM files. */
export interface PemFiles {
  ca?: string;
  cert?: string;
  key?: string;
}

/** `keyword` is the URI's name for the file. */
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
 * In Prisma's strings, `sslcert` names the authority's certificate, relative to the folder `prisma`.
 * Returns that file if the client certificate is the only one given and has no private key.
 */
export function prismaAuthority(
  { ca, cert, key }: PemFiles,
  context: ResolveContext,
): string | undefined {
  const path = cert && !key && !ca &&
    (realPathIfExists(context.path(cert)) ?? realPathIfExists(context.path(`prisma/${cert}`)));
  return path && !Deno.readTextFileSync(path).includes("PRIVATE KEY") ? path : undefined;
}
