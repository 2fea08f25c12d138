// Normalizes and splits file paths from callers, and builds the errors about them.

import { verbStep } from "../../contract/actions.ts";
import { closestMatch } from "../../contract/did_you_mean.ts";
import { BridgeError, notFound, providerError } from "../../contract/errors.ts";

export function traversalError(path: string): BridgeError {
  return new BridgeError("path_traversal", `"${path}" is outside the provider's root`, {
    suggestion: "Use a path relative to the root, as shown by ls.",
  });
}

/** Resolves `.`, `..` and repeated slashes in a caller's path. The root is the empty string. */
export function cleanPath(path: string): string {
  if (/^\/+[^/]/.test(path)) throw traversalError(path);
  const parts: string[] = [];
  for (const part of path.split("/")) {
    if (part === ".." && parts.pop() === undefined) throw traversalError(path);
    if (part !== ".." && part !== "." && part !== "") parts.push(part);
  }
  return parts.join("/");
}

export function childPath(folder: string, name: string): string {
  return folder ? `${folder}/${name}` : name;
}

export function parentPath(path: string): string {
  return path.slice(0, Math.max(0, path.lastIndexOf("/")));
}

export function baseName(path: string): string {
  return path.slice(path.lastIndexOf("/") + 1);
}

/** Builds a `not_found` error. `siblings` are the visible names in the path's parent folder. */
export function noSuchPath(from: string, path: string, siblings: string[] = []): BridgeError {
  const folder = parentPath(path);
  if (siblings.includes(baseName(path)) && path.includes("\ufffd")) {
    return providerError(
      `Cannot open "${path}": its name is not UTF-8, so it must be renamed first`,
    );
  }
  const match = closestMatch(baseName(path), siblings);
  return notFound(`"${path}" not found`, {
    suggestion: match && `Did you mean "${childPath(folder, match)}"?`,
    steps: [verbStep("ls", from, folder)],
  });
}

export function isADirectory(from: string, path: string): BridgeError {
  const what = path ? `"${path}"` : "The root";
  return new BridgeError("provider_error", `${what} is a directory; list it with ls`, {
    steps: [verbStep("ls", from, path)],
  });
}

export function specialFile(path: string): BridgeError {
  return providerError(`"${path}" is a pipe, socket or device, which Bridge never opens`);
}
