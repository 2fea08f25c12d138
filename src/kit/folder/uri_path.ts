// Finds the file or folder that a URI such as `file://./docs` names.

import { percentDecode } from "../../contract/address.ts";
import type { ResolveContext } from "../../contract/definition.ts";
import { BridgeError, notFound } from "../../contract/errors.ts";
import { realPathIfExists } from "../../runtime/disk/paths.ts";

/** What follows `://`, which is a path as typed. */
export function typedPath(uri: string): string {
  const path = uri.slice(uri.indexOf("://") + 3);
  if (!path || path.includes("\0")) {
    throw new BridgeError(
      "invalid_uri",
      `The URI needs a path, such as ${uri.split(":")[0]}://./data`,
    );
  }
  return Deno.build.os === "windows" ? path.replace(/^\/(?=[a-z]:)/i, "") : path;
}

/** The canonical form of a typed path. Percent-escapes are decoded if the literal one is not there. */
export function findLocal(typed: string, context: ResolveContext): string | undefined {
  return realPathIfExists(context.path(typed)) ??
    realPathIfExists(context.path(percentDecode(typed)?.replaceAll("\0", "%00") ?? typed));
}

export function findRoot(uri: string, context: ResolveContext): string {
  const typed = typedPath(uri);
  const root = findLocal(typed, context);
  if (!root) throw notFound(`The folder ${context.path(typed)} does not exist`);
  if (!Deno.statSync(root).isDirectory) {
    throw new BridgeError("provider_error", `${root} is not a folder`);
  }
  return root;
}
