// Sets up TLS to a database server, and checks its certificate.

import { createPrivateKey, X509Certificate } from "node:crypto";
import { isIP } from "node:net";
import {
  checkServerIdentity,
  type ConnectionOptions,
  type DetailedPeerCertificate,
  type PeerCertificate,
} from "node:tls";
import { authFailed, BridgeError } from "../../contract/errors.ts";
import type { PemFiles } from "./pem_files.ts";

export interface TlsRequest {
  files: PemFiles;
  passphrase?: string;
  /** The name that the certificate should have. */
  servername: string;
  /** What must hold. With a file of authorities, the chain always must. */
  verify?: "chain" | "name";
  /** The only version to speak. */
  version?: "TLSv1.2" | "TLSv1.3";
}

/** An engine's own words, for errors. */
export interface TlsWords {
  /** The URI's names for two of the files. */
  ca: string;
  cert: string;
  /** How to give a private key that can be read. */
  keyAdvice: string;
  untrusted(why: string): BridgeError;
}

const CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;
const MAX_CHAIN_LENGTH = 10;

function readCertificates(keyword: string, path: string): X509Certificate[] {
  const blocks = Deno.readTextFileSync(path).match(CERTIFICATE) ?? [];
  try {
    if (blocks.length) return blocks.map((block) => new X509Certificate(block));
  } catch { /* The message below says more than the parser's. */ }
  throw new BridgeError("provider_error", `The ${keyword} file ${path} is not a PEM certificate`);
}

/** Given a key that is encrypted or unreadable, Deno would silently show no certificate at all. */
function clientIdentity(
  { files: { cert, key }, passphrase }: TlsRequest,
  words: TlsWords,
): ConnectionOptions {
  if (!cert) return {};
  const chain = readCertificates(words.cert, cert).join("\n");
  const text = Deno.readTextFileSync(key ?? cert);
  try {
    const plain = createPrivateKey({ key: text, passphrase });
    return { cert: chain, key: plain.export({ type: "pkcs8", format: "pem" }) };
  } catch {
    throw authFailed(`Cannot read a private key from ${key ?? cert}`, words.keyAdvice);
  }
}

/** Version 1 has no version field, which would come first inside the two outer sequences. */
function isVersion1({ raw }: X509Certificate): boolean {
  const inside = (at: number): number => at + 2 + (raw[at + 1]! > 0x7f ? raw[at + 1]! - 0x80 : 0);
  return raw[inside(inside(0))] !== 0xa0;
}

function signs(issuer: X509Certificate, subject: X509Certificate): boolean {
  try {
    return issuer.subject === subject.issuer && subject.verify(issuer.publicKey);
  } catch {
    return false;
  }
}

/**
 * Deno 2.9 accepts a chain that holds a version 1 certificate on its names alone, and does not make
 * the holder of one prove that it has the key. So those are refused, and a chain is followed to
 * `roots` by its signatures. The public roots cannot be listed inside the sandbox.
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
  // Unlike Node, libpq finds an IP address among the names too, unless addresses are listed.
  const listed = peer.subjectaltname?.split(", ") ?? [];
  const named = listed.includes(`DNS:${name}`) ||
    (peer.subject?.CN === name && !listed.some((entry) => entry.startsWith("IP Address:")));
  if (isIP(name) && named) return undefined;
  return checkServerIdentity(name, peer) && `it is not valid for the host ${name}`;
}

export function tlsOptions(request: TlsRequest, words: TlsWords): ConnectionOptions {
  const { files, servername, verify, version } = request;
  const roots = files.ca ? readCertificates(words.ca, files.ca) : undefined;
  // A public authority vouches for anyone, so without a private one the name is always checked.
  const checksName = verify === "name" || !roots;
  return {
    ...clientIdentity(request, words),
    ...(roots && { ca: roots.map(String) }),
    ...(!isIP(servername) && { servername }),
    ...(version && { minVersion: version, maxVersion: version }),
    rejectUnauthorized: !!verify || !!roots,
    checkServerIdentity(_, peer): Error | undefined {
      const problem = chainProblem(peer as DetailedPeerCertificate, roots) ??
        (checksName ? nameProblem(servername, peer) : undefined);
      return problem === undefined ? undefined : words.untrusted(problem);
    },
  };
}
