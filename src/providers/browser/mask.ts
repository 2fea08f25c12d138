// Keeps passwords and tokens out of addresses and titles, and invisible characters out of text.

import { percentDecode } from "../../contract/address.ts";

const PARAMETER = /([?&#;])([^?&#;=]+)=([^&#]*)/g;
const SECRET_PART =
  /token|secret|passw|passphrase|credential|signature|session|sessid|apikey|accesskey|authkey|authoriz|assertion|saml|[cx]srf|nonce/i;
const SECRET_WORD = /^(key|auth|code|sig|sid|pass|passcode|pw|pwd|pin|otp|jwt|ticket|hmac)$/i;
const WEB_TOKEN = /eyJ[\w-]+\.[\w-]+\.[\w-]*/g;
// A sign-in address often holds the address to go back to, and that may hold another.
const MAX_NESTING = 4;
// Characters without a shape, which can spell a hidden message. A flag's few tags are kept.
const SHAPELESS =
  /(\u{1f3f4}[\u{e0020}-\u{e007e}]{2,6}\u{e007f})|[\u{e0000}-\u{e007f}\u00ad\u200b\u2060\ufeff]/gu;

function isSecret(name: string): boolean {
  return SECRET_PART.test(name) ||
    name.split(/[^a-zA-Z]+|(?<=[a-z])(?=[A-Z])/).some((word) => SECRET_WORD.test(word));
}

function maskParameters(text: string, depth = 0): string {
  return text.replace(WEB_TOKEN, "***").replace(PARAMETER, (all, mark, name, value) => {
    const inner = percentDecode(value) ?? value;
    const holdsOne = depth < MAX_NESTING && maskParameters(inner, depth + 1) !== inner;
    return value && (holdsOne || isSecret(percentDecode(name) ?? name))
      ? `${mark}${name}=***`
      : all;
  });
}

export function withoutShapeless(text: string): string {
  return text.replace(SHAPELESS, "$1");
}

/** Some pages repeat their address in their title. */
export function maskTitle(title: string): string {
  return maskParameters(withoutShapeless(title));
}

export function maskAddress(address: string | URL): string {
  const url = new URL(address);
  url.username = url.password = "";
  return maskParameters(url.href);
}
