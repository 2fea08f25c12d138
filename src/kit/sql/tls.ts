// Configures TLS for a database connection, and verifies the server's certificate.

import { createPrivateKey, X509Certificate } from "node:crypto";
import { isIP } from "node:net";
import {
  checkServerIdentity,
  type ConnectionOptions,
  type DetailedPeerCertificate,
  type PeerCertificate,
} from "node:tls";
import { authFailed, type BridgeError, providerError } from "../../contract/errors.ts";
import { messageOf } from "../../contract/failure.ts";
import { orUndefined } from "../../runtime/or_undefined.ts";
import type { PemFiles } from "./pem_files.ts";

export interface TlsRequest {
  files: PemFiles;
  passphrase?: string;
  /** The host name that the certificate must match. */
  servername: string;
  /** What to verify. The chain is always verified if there is a CA file. */
  verify?: "chain" | "name";
  /** The only TLS version to allow. */
  version?: "TLSv1.2" | "TLSv1.3";
}

/** Engine-specific text for TLS errors. */
export interface TlsMessages {
  /** The product name. */
  server: string;
  /** The URI parameters for the CA and client certificates. */
  ca: string;
  cert: string;
  /** The suggestion for an unreadable private key. */
  keyAdvice: string;
}

const CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;
const MAX_CHAIN_LENGTH = 10;

function untrusted({ server, ca }: TlsMessages, why: string): BridgeError {
  return providerError(
    `The ${server} server's certificate is not trusted: ${why}`,
    `Set ${ca} to the CA certificate that signed it, and use a host name that it lists.`,
  );
}

/** Converts a handshake error if it is about the certificate. Otherwise returns undefined. */
export function certificateError(error: unknown, messages: TlsMessages): BridgeError | undefined {
  const isUntrusted = /CERT|^UNABLE_TO_VERIFY/.test(Object(error).code);
  return isUntrusted ? untrusted(messages, messageOf(error)) : undefined;
}

function readCertificates(keyword: string, path: string): X509Certificate[] {
  const blocks = Deno.readTextFileSync(path).match(CERTIFICATE) ?? [];
  try {
    if (blocks.length) return blocks.map((block) => new X509Certificate(block));
  } catch { /* The message below says more than the parser's. */ }
  throw providerError(`The ${keyword} file ${path} is not a PEM certificate`);
}

/** Loads the client certificate. Deno silently sends none if the key is encrypted or unreadable. */
function clientIdentity(
  { files: { cert, key }, passphrase }: TlsRequest,
  messages: TlsMessages,
): ConnectionOptions {
  if (!cert) return {};
  const chain = readCertificates(messages.cert, cert).join("\n");
  const text = Deno.readTextFileSync(key ?? cert);
  try {
    const plain = createPrivateKey({ key: text, passphrase });
    return { cert: chain, key: plain.export({ type: "pkcs8", format: "pem" }) };
  } catch {
    throw authFailed(`Cannot read a private key from ${key ?? cert}`, messages.keyAdvice);
  }
}

/** Detects X.509 v1 by its missing version field, which is first inside the two outer sequences. */
function isVersion1({ raw }: X509Certificate): boolean {
  const inside = (at: number): number => at + 2 + (raw[at + 1]! > 0x7f ? raw[at + 1]! - 0x80 : 0);
  return raw[inside(inside(0))] !== 0xa0;
}

function signs(issuer: X509Certificate, subject: X509Certificate): boolean {
  return issuer.subject === subject.issuer && !!orUndefined(() => subject.verify(issuer.publicKey));
}

/**
 * Returns why a certificate chain is untrusted, if it is.
 *
 * Deno 2.9 accepts a chain with a version 1 certificate based on names alone, and does not make its
 * holder prove possession of the key. So this rejects version 1 certificates, and verifies
 * signatures up to `roots`. The public roots cannot be listed inside the sandbox.
 */
function chainProblem(
  peer: DetailedPeerCertificate,
  roots?: X509Certificate[],
): string | undefined {
  for (let depth = 0; depth < MAX_CHAIN_LENGTH; depth++) {
    const own = new X509Certificate(peer.raw);
    const next = peer.issuerCertificate?.raw && new X509Certificate(peer.issuerCertificate.raw);
    const isLast = !next || next.raw.equals(own.raw);
    if (isVersion1(own) && (depth === 0 || own.subject !== own.issuer)) {
      return "its chain contains a version 1 certificate, which cannot be verified; add a subjectAltName";
    }
    if (roots && Date.parse(own.validTo) < Date.now()) return "it has expired";
    if (roots ? roots.some((root) => root.raw.equals(own.raw) || signs(root, own)) : isLast) return;
    if (isLast || (roots && !(next.ca && signs(next, own)))) break;
    peer = peer.issuerCertificate;
  }
  return "it is not signed by a trusted CA";
}

function nameProblem(name: string, peer: PeerCertificate): string | undefined {
  // Unlike Node, libpq also matches an IP address against DNS names, and against the CN if the
  // certificate lists no IP addresses.
  const listed = peer.subjectaltname?.split(", ") ?? [];
  const named = listed.includes(`DNS:${name}`) ||
    (peer.subject?.CN === name && !listed.some((entry) => entry.startsWith("IP Address:")));
  if (isIP(name) && named) return undefined;
  return checkServerIdentity(name, peer) && `it is not valid for the host ${name}`;
}

export function tlsOptions(request: TlsRequest, messages: TlsMessages): ConnectionOptions {
  const { files, servername, verify, version } = request;
  const roots = files.ca ? readCertificates(messages.ca, files.ca) : undefined;
  // Anyone can get a certificate from a public CA, so always check the name without a private CA.
  const checksName = verify === "name" || !roots;
  return {
    ...clientIdentity(request, messages),
    ...(roots && { ca: roots.map(String) }),
    ...(!isIP(servername) && { servername }),
    ...(version && { minVersion: version, maxVersion: version }),
    rejectUnauthorized: !!verify || !!roots,
    checkServerIdentity(_, peer): Error | undefined {
      const problem = chainProblem(peer as DetailedPeerCertificate, roots) ??
        (checksName ? nameProblem(servername, peer) : undefined);
      return problem === undefined ? undefined : untrusted(messages, problem);
    },
  };
}
