// Reads kubeconfig, token and certificate files.

import { decodeSettings } from "../../content/encoding.ts";
import { BridgeError } from "../../contract/errors.ts";
import { tooLarge } from "../../contract/limits.ts";
import { isMissing } from "../../runtime/disk/paths.ts";

// Generous, because a kubeconfig embeds the certificates of all its clusters.
const MAX_FILE_BYTES = 16 * 1024 * 1024;

export function misconfigured(message: string, suggestion?: string): BridgeError {
  return new BridgeError("config_parse_error", message, { suggestion });
}

/** Reads a text file. Returns undefined if it is missing or not a regular file. */
export function readIfExists(path: string): string | undefined {
  try {
    const { isFile, size } = Deno.statSync(path);
    if (size > MAX_FILE_BYTES) throw tooLarge(path, MAX_FILE_BYTES);
    return isFile ? decodeSettings(Deno.readFileSync(path)) : undefined;
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw error;
  }
}

export function checkPem(text: string, what: string): string {
  if (text.includes("-----BEGIN ")) return text;
  throw misconfigured(`${what} is not in PEM format`);
}

export function readPem(path: string, what: string): string {
  const text = readIfExists(path);
  if (text === undefined) throw misconfigured(`${what} file was not found: ${path}`);
  return checkPem(text, what);
}
