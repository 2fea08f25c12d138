// Finds the forms in which an API may repeat a header's value, and masks them in replies.

import { utf8 } from "../../content/bytes.ts";
import { providerError } from "../../contract/errors.ts";
import { orUndefined } from "../../runtime/or_undefined.ts";

const CREDENTIAL_HEADER = /auth|key|token|secret|passw|cookie|session/;

/** Checks whether a text is unlikely to appear in data by chance. */
export function isDistinctive(text: string): boolean {
  return text.length >= 8 && !/^[a-z]{8,12}$/.test(text);
}

/** Returns the secrets inside a value, such as the token after `Bearer`, or each cookie. */
function partsOf(value: string): string[] {
  const [, scheme = "", token = ""] = /^(\w+) +(.+)$/s.exec(value) ?? [];
  const login = /^basic$/i.test(scheme) && orUndefined(() => Uint8Array.fromBase64(token));
  if (login) {
    const text = new TextDecoder().decode(login);
    const [user = "", password] = text.split(/:(.*)/s);
    // Some APIs take their key as the user name.
    return [token, text, password || user, ...isDistinctive(user) ? [user] : []];
  }
  const assigned = [...value.matchAll(/=\s*"?([^\s",;]+)/g)].map(([, part]) => part!);
  return [token, ...assigned.filter(isDistinctive)];
}

/** Returns each value and its secret parts, as written and as JSON or a URL would spell them. */
export function headerSecrets(headers: Record<string, string>): string[] {
  const secrets = Object.values(headers).flatMap((value) => [value, ...partsOf(value)]);
  const spellings = secrets.filter(Boolean).flatMap((secret) => {
    const json = JSON.stringify(secret).slice(1, -1);
    return [secret, json, json.replaceAll("/", "\\/"), encodeURIComponent(secret.toWellFormed())];
  });
  return [...new Set(spellings)];
}

/** Returns what to mask even in data. That excludes ordinary values, such as a media type. */
export function credentialsOf(headers: Record<string, string>): string[] {
  const named = Object.entries(headers).filter(([name]) => CREDENTIAL_HEADER.test(name));
  return headerSecrets(Object.fromEntries(named)).filter(isDistinctive)
    .sort((a, b) => b.length - a.length);
}

/** Returns a body with its credentials masked, or undefined if it contains none. */
export function maskBody(body: Uint8Array, credentials: string[]): Uint8Array | undefined {
  if (!credentials.length) return undefined;
  const text = new TextDecoder("utf-8", { ignoreBOM: true }).decode(body);
  const found = credentials.filter((secret) => text.includes(secret));
  if (!found.length) return undefined;
  if (body.includes(0) || text.includes("\ufffd")) {
    throw providerError("The reply contains a credential, which can be masked only in UTF-8 text");
  }
  return utf8(found.reduce((masked, secret) => masked.replaceAll(secret, "***"), text));
}
