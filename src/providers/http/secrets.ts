// Finds the forms in which an API may repeat a header's value, and masks them in replies.

import { utf8 } from "../../content/bytes.ts";
import { providerError } from "../../contract/errors.ts";
import { orUndefined } from "../../runtime/or_undefined.ts";

const CREDENTIAL_HEADER = /auth|key|token|secret|passw|cookie|session/;

/** Checks whether a text is unlikely to appear in data by chance. */
function isDistinctive(text: string): boolean {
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

/** Returns each header's value, and the secrets inside it. */
export function headerSecrets(headers: Record<string, string>): string[] {
  return Object.values(headers).flatMap((value) => [value, ...partsOf(value)]).filter(Boolean);
}

/** Returns what to mask even in data. That excludes ordinary values, such as a media type. */
export function credentialsOf(headers: Record<string, string>): string[] {
  const named = Object.entries(headers).filter(([name]) => CREDENTIAL_HEADER.test(name));
  return headerSecrets(Object.fromEntries(named));
}

/** Returns a pattern for a character as it is, or as JSON, a URL or HTML would escape it. */
function anySpelling(character: string): string {
  if (/[a-z\d]/i.test(character)) return character;
  const code = character.charCodeAt(0);
  const hex = code.toString(16).replace(/[a-f]/g, (digit) => `[${digit}${digit.toUpperCase()}]`);
  return `(?:\\\\?${RegExp.escape(character)}|\\\\u0*${hex}|%${hex}|&#x${hex};|&#0*${code};)`;
}

/** Returns a function that masks those of the secrets that are distinctive, however escaped. */
export function createMask(secrets: string[]): (text: string) => string {
  const patterns = secrets.filter(isDistinctive).sort((a, b) => b.length - a.length)
    .map((secret) => secret.split("").map(anySpelling).join(""));
  const pattern = new RegExp(patterns.join("|"), "g");
  return (text) => patterns.length ? text.replace(pattern, "***") : text;
}

/** Returns a masked body, or undefined if it has nothing to mask. */
export function maskBody(body: Uint8Array, mask: (text: string) => string): Uint8Array | undefined {
  const text = new TextDecoder("utf-8", { ignoreBOM: true }).decode(body);
  const masked = mask(text);
  if (masked === text) return undefined;
  if (!body.includes(0) && !text.includes("\ufffd")) return utf8(masked);
  throw providerError("The reply contains a credential, which can be masked only in UTF-8 text");
}
