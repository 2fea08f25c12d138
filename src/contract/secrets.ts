// Masks passwords and tokens in URIs and messages.

import { percentDecode } from "./address.ts";

const SECRET_PARAMETER =
  /((?:^|[?&;\s])[\w-]*(?:password|passphrase|pwd|token|secret|api[_-]?key|access_key)=)([^&]*)/gi;

// Matches up to the last "@", because an unescaped password may contain any character. The
// exception is an "@" after "user@host:22/", which is part of the path.
const USER_INFO = /^([^:/]*:\/\/(?![^:/]*@[^:/]*:\d+\/)[^:/]*:|[^:/]*:(?!\/\/))(.*)@/s;

/** Applies `mask` to the password and secret parameters of a URI, even a malformed one. */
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

/** Returns whether a config value is only a variable reference, and so contains no secret. */
export function isReference(text: string): boolean {
  return /^\$\{\w+\}$/.test(text);
}

export function redactUri(uri: string): string {
  return maskUri(uri, (secret) => isReference(secret) ? secret : "***");
}

/** Returns the secrets in a URI, both as written and percent-decoded. */
export function uriSecrets(uri: string): string[] {
  const secrets: string[] = [];
  maskUri(uri, (secret) => {
    secrets.push(secret, percentDecode(secret) ?? secret);
    return "";
  });
  return secrets.filter(Boolean);
}

/** Masks the given secrets, and the password of any URI, in a message. */
export function redactText(text: string, secrets: string[] = []): string {
  for (const secret of secrets.toSorted((a, b) => b.length - a.length)) {
    // Mask a short secret or an ordinary word only as a whole word. Masking it inside other words
    // would reveal it.
    text = secret.length >= 8 && !/^[a-z]{8,12}$/.test(secret)
      ? text.replaceAll(secret, "***")
      : text.replace(new RegExp(`(?<!\\w)${RegExp.escape(secret)}(?!\\w)`, "g"), "***");
  }
  if (!text.includes("://")) return text;
  return text.replace(/\b[a-z][a-z0-9+.-]{0,30}:\/\/[^\s"]+/gi, redactUri);
}
