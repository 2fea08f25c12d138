// Keeps passwords and tokens out of URIs and messages.

import { percentDecode } from "./address.ts";

const SECRET_PARAMETER =
  /((?:^|[?&;\s])[\w-]*(?:password|passphrase|pwd|token|secret|api[_-]?key|access_key)=)([^&]*)/gi;

// Up to the last "@", because an unescaped password may hold any character. After "user@host:22/",
// though, an "@" is part of the path.
const USER_INFO = /^([^:/]*:\/\/(?![^:/]*@[^:/]*:\d+\/)[^:/]*:|[^:/]*:(?!\/\/))(.*)@/s;

/** A URI, well-formed or not, with `mask` applied to its password and secret parameters. */
export function maskUri(uri: string, mask: (secret: string) => string): string {
  // In "host:5432/db?password=a@b" the "@" belongs to the parameter.
  const query = uri.search(/\?(?:[^&@]*&)*[\w-]+=/);
  const clean = query >= 0 &&
    /^[^/]*\/\/([^/@]*@)?[^/@]*?(:\d+)?(\/[^@]*)?$/.test(uri.slice(0, query)) &&
    uri.slice(query).replace(SECRET_PARAMETER, "").indexOf("@") < 0;
  const split = clean ? query : uri.length;
  return (uri.slice(0, split).replace(USER_INFO, (_, head, secret) => `${head}${mask(secret)}@`) +
    uri.slice(split)).replace(SECRET_PARAMETER, (_, head, secret) => head + mask(secret));
}

/** Whether a config value only names a variable, and so holds no secret itself. */
export function isReference(text: string): boolean {
  return /^\$\{\w+\}$/.test(text);
}

export function redactUri(uri: string): string {
  return maskUri(uri, (secret) => isReference(secret) ? secret : "***");
}

/** The secrets in a URI, as written and as decoded. */
export function uriSecrets(uri: string): string[] {
  const secrets: string[] = [];
  maskUri(uri, (secret) => {
    secrets.push(secret, percentDecode(secret) ?? secret);
    return "";
  });
  return secrets.filter(Boolean);
}

/** Removes known secrets, and the password of any URI, from a message. */
export function redactText(text: string, secrets: string[] = []): string {
  for (const secret of secrets.toSorted((a, b) => b.length - a.length)) {
    // Masking a short secret, or a plain word, inside other words would spell it out.
    text = secret.length >= 8 && !/^[a-z]{8,12}$/.test(secret)
      ? text.replaceAll(secret, "***")
      : text.replace(new RegExp(`(?<!\\w)${RegExp.escape(secret)}(?!\\w)`, "g"), "***");
  }
  if (!text.includes("://")) return text;
  return text.replace(/\b[a-z][a-z0-9+.-]{0,30}:\/\/[^\s"]+/gi, redactUri);
}
