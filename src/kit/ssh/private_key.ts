// Loads a private key for an SSH login.

import { Buffer } from "node:buffer";
import { createPrivateKey, type KeyObject, sign } from "node:crypto";
import { authFailed } from "../../contract/errors.ts";
import { type Key, ssh2 } from "./ssh2.ts";

interface Curve {
  crv: string;
  size: number;
  hash: string;
}

const CURVES: Record<string, Curve> = {
  "ecdsa-sha2-nistp256": { crv: "P-256", size: 32, hash: "sha256" },
  "ecdsa-sha2-nistp384": { crv: "P-384", size: 48, hash: "sha384" },
  "ecdsa-sha2-nistp521": { crv: "P-521", size: 66, hash: "sha512" },
};

/**
 * Rebuilds an ECDSA key with its secret at exactly the curve's size. In SSH encoding, about half of
 * all secrets are a byte longer or shorter.
 */
function ecdsaKey(key: Key, der: Buffer, { crv, size }: Curve): KeyObject {
  // In SEC 1, the secret's length follows the version and the tag of an octet string.
  const at = der.indexOf(Buffer.from([2, 1, 1, 4])) + 4;
  const secret = Buffer.concat([Buffer.alloc(size), der.subarray(at + 1, at + 1 + der[at]!)]);
  const point = key.getPublicSSH().subarray(-2 * size);
  const [d, x, y] = [secret.subarray(-size), point.subarray(0, size), point.subarray(size)]
    .map((part) => part.toString("base64url"));
  return createPrivateKey({ format: "jwk", key: { kty: "EC", crv, d, x, y } });
}

/** Rebuilds an RSA key without the cipher padding that remains after decrypting a PEM file. */
function rsaKey(der: Buffer): KeyObject {
  const key = der.subarray(0, 4 + der.readUInt16BE(2));
  return createPrivateKey({ format: "der", type: "pkcs1", key });
}

/** Re-encodes a key, because ssh2 signs with loose encodings that Node accepts but Deno rejects. */
function withStrictEncoding(key: Key): Key {
  const curve = CURVES[key.type];
  if (!curve && key.type !== "ssh-rsa") return key;
  const der = Buffer.from(key.getPrivatePEM().replace(/-----.*-----/g, ""), "base64");
  const strict = curve ? ecdsaKey(key, der, curve) : rsaKey(der);
  return Object.assign(key, {
    sign: (data: Buffer, hash?: string) => sign(hash ?? curve?.hash ?? "sha1", data, strict),
  });
}

function parse(text: string, passphrase?: string): Key | Error {
  try {
    const [key] = [ssh2.utils.parseKey(text, passphrase)].flat();
    return key instanceof Error ? key : key?.isPrivateKey() ? withStrictEncoding(key) : new Error();
  } catch (error) {
    return error as Error;
  }
}

export function loadKey(path: string, passphrase?: string): Key {
  const key = parse(Deno.readTextFileSync(path), passphrase);
  if (!(key instanceof Error)) return key;
  if (/passphrase/i.test(key.message)) {
    throw authFailed(
      passphrase ? `Incorrect passphrase for ${path}` : `The key ${path} needs a passphrase`,
      'Set "passphrase", preferably to a ${VARIABLE}, or omit "key" to use the SSH agent.',
    );
  }
  throw authFailed(
    `${path} is not a private key in a supported format`,
    "Use an Ed25519, ECDSA or RSA private key created by ssh-keygen, not its .pub file.",
  );
}
