// Detects and masks credentials in text: private keys, tokens and password assignments.

import { orUndefined } from "../../runtime/or_undefined.ts";

export const MASK = "***";

// Matched only at the end of a name, so that `passwordFile` and `token_ttl` do not count. A bare
// `secret` or `secretKey` is excluded: it usually refers to a Kubernetes Secret or one of its keys.
const NAME = "(?:pass(?:word|wd|phrase)|_pwd|token|(?:api|access|private)[_.-]?key|" +
  "(?:client|jwt|app|api|session|shared|webhook)[_.-]?secret|_secret_key)";
const CREDENTIAL_NAME = new RegExp(`(?:${NAME}|^(?:proxy-)?authorization|^cookie)$`, "i");
// Variable references, command substitutions, templates, paths and booleans are not secrets.
const NOT_LITERAL =
  /^(\$[({]|\$[A-Za-z_]\w*$|`|\{\{|%%|[<{[](.*[>}\]])?$|\/[a-z\d_./-]*$|([|>][+-]?|true|false|null|\*\*\*|)$)/;

// Newlines may be escaped, and a truncated message may be missing the END line.
const PEM_GAP = String.raw`(?:\s|\\[nr]|(?:Proc-Type|DEK-Info|Version|Comment):[^\n\\]*(?=[\n\\]))`;
const PRIVATE_KEY = new RegExp(
  String.raw`-----BEGIN [A-Z\d ]*PRIVATE KEY[A-Z ]*-----(?:${PEM_GAP}*[A-Za-z\d+/=]{16,})+` +
    String.raw`(?:[^-]{0,200}-----END [A-Z\d ]+-----|${PEM_GAP}+[A-Za-z\d+/]+=+)?`,
  "g",
);
// "-----BEGIN" in base64, as in a kubeconfig or a ConfigMap's binaryData.
const ENCODED_PEM = /LS0tLS1CRUdJTi[A-Za-z\d+/]+=*/g;
const JWT = /(?<![\w-])eyJ[\w-]+\.eyJ[\w-]+\.[\w-]*/g;

// The quote may be escaped, as it is in JSON inside JSON.
const QUOTE = String.raw`(?:\\?["'])?`;
const WORD = String.raw`[^\s"'\\;&]+`;

/** In each pattern, group 1 is the prefix to keep and group 2 is the secret. */
const ASSIGNMENTS = [
  String.raw`(authorization${QUOTE}[ \t]*[:= ][ \t]*${QUOTE}(?:bearer|basic|token) +)(${WORD})`,
  String.raw`(\b(?:bearer |authorization: ) *)((?=[\w.~+/-]{0,40}\d)[\w.~+/-]{8,}=*)`,
  String.raw`(${NAME}["']?[ \t]*[:=][ \t]*")((?:[^"\\\n]|\\.)*)(?=")`,
  String.raw`(${NAME}["']?[ \t]*[:=][ \t]*')([^'\n]*)(?=')`,
  String.raw`(${NAME}\\"[ \t]*:[ \t]*\\")([^"\n]*)(?=\\")`,
  String.raw`(${NAME}=(?!=))(${WORD})`,
  // A whole YAML or INI line. In the middle of a line, "token: " is usually an error message.
  String.raw`^([ \t]*(?:- )?(?!-)[\w.-]{0,80}${NAME}(?::| +=) +)([^\s"'](?![\w.]*\(.*\)$)[^\r\n]*)`,
  String.raw`( pass(?:word|phrase): +)(${WORD})`,
].map((source) => new RegExp(source, "gim"));

const MAY_ASSIGN = new RegExp(`${NAME}|authorization|bearer`, "i");

export function decodeBase64(text: string): string | undefined {
  return orUndefined(() => new TextDecoder().decode(Uint8Array.fromBase64(text)));
}

/** Returns whether a field or HTTP header with this name and value contains a credential. */
export function isCredential(name: string, value: string): boolean {
  // A multi-line value is a file, such as a script named "refresh-token".
  return CREDENTIAL_NAME.test(name) && !NOT_LITERAL.test(value) && !value.trim().includes("\n");
}

/** Replaces each credential with `***`, and keeps the text around it. */
export function maskCredentials(text: string): string {
  text = text.replace(PRIVATE_KEY, MASK).replace(JWT, MASK)
    .replace(ENCODED_PEM, (pem) => decodeBase64(pem)?.includes("PRIVATE KEY") ? MASK : pem);
  if (!MAY_ASSIGN.test(text)) return text;
  for (const pattern of ASSIGNMENTS) {
    text = text.replace(pattern, (all, head, value) => NOT_LITERAL.test(value) ? all : head + MASK);
  }
  return text;
}
