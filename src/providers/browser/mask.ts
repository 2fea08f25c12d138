// Masks passwords and tokens in URLs and titles, and strips invisible characters from text.

import { percentDecode } from "../../contract/address.ts";

const PARAMETER = /([?&#;])([^?&#;=]+)=([^&#]*)/g;
const SECRET_PART =
  /token|secret|passw|passphrase|credential|signature|session|sessid|apikey|accesskey|authkey|authoriz|assertion|saml|[cx]srf|nonce/i;
const SECRET_WORD = /^(key|auth|code|sig|sid|pass|passcode|pw|pwd|pin|otp|jwt|ticket|hmac)$/i;
const JWT = /eyJ[\w-]+\.[\w-]+\.[\w-]*/g;
// A sign-in URL often contains a return URL, which may contain another.
const MAX_NESTING = 4;
// Invisible characters can encode a hidden message. The tag characters of a flag emoji are kept.
const INVISIBLE =
  /(\u{1f3f4}[\u{e0020}-\u{e007e}]{2,6}\u{e007f})|[\u{e0000}-\u{e007f}\u00ad\u200b\u2060\ufeff]/gu;

function isSecret(name: string): boolean {
  return SECRET_PART.test(name) ||
    name.split(/[^a-zA-Z]+|(?<=[a-z])(?=[A-Z])/).some((word) => SECRET_WORD.test(word));
}

function maskParameters(text: string, depth = 0): string {
  return text.replace(JWT, "***").replace(PARAMETER, (all, mark, name, value) => {
    const inner = percentDecode(value) ?? value;
    const containsSecret = depth < MAX_NESTING && maskParameters(inner, depth + 1) !== inner;
    return value && (containsSecret || isSecret(percentDecode(name) ?? name))
      ? `${mark}${name}=***`
      : all;
  });
}

export function stripInvisible(text: string): string {
  return text.replace(INVISIBLE, "$1");
}

/** Masks secrets in a title, since some pages repeat their URL there. */
export function maskTitle(title: string): string {
  return maskParameters(stripInvisible(title));
}

export function maskUrl(address: string | URL): string {
  const url = new URL(address);
  url.username = url.password = "";
  return maskParameters(url.href);
}
