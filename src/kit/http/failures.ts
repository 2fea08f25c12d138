// Explains a connection that failed.

import { BridgeError } from "../../contract/errors.ts";
import { messageOf, sandboxDenial } from "../../contract/failure.ts";

// By the words of Deno and rustls. None of these may suggest doing without TLS or its checks.
const ADVICE: [RegExp, string][] = [
  [
    /invalid peer certificate: (UnknownIssuer|BadSignature)/,
    "If a private CA signed the server's certificate, set DENO_CERT to that CA's PEM file, " +
    "or DENO_TLS_CA_STORE=system if this machine trusts it.",
  ],
  [
    /invalid peer certificate: (certificate not valid for name|NotValidForName)/,
    "Use a host name that the server's certificate lists in its subjectAltName.",
  ],
  [
    /invalid peer certificate: .*(UnsupportedCertVersion|CaUsedAsEndEntity)/,
    "The server needs a version 3 certificate that has a subjectAltName and is not a CA " +
    "certificate. Set DENO_CERT to the PEM file of the CA that signed it.",
  ],
  [/invalid peer certificate/, "Check the server's certificate and this machine's clock."],
  [/CA file/, "Set DENO_CERT to the absolute path of a PEM file."],
  [/received corrupt message/, "The server did not respond with TLS. Check its port and setup."],
  [
    /\(Connect\): .*(tunnel|proxy authentication)/i,
    "The proxy refused access. Check HTTPS_PROXY and its credentials, or add the host to NO_PROXY.",
  ],
];

export function connectionFailure(label: string, error: unknown): BridgeError {
  const denial = sandboxDenial(error);
  if (denial) return denial;
  // Deno quotes the URL, whose query may be signed.
  const cause = messageOf(Object(error).cause ?? error)
    .replace(/^error sending request.*?https?:\/\/\S+\s*/, "")
    .replace(/\bhttps?:\/\/\S+/g, "the server");
  // An HTTP proxy needs no grant. The other kinds do, and are refused only while connecting.
  const proxy = /^client error \(Connect\): Requires \w+ access to (".*?")/.exec(cause)?.[1];
  if (proxy) {
    return new BridgeError("sandbox_denied", `The sandbox denied access to the proxy at ${proxy}`, {
      suggestion: "SOCKS and socket proxies are not supported. Use an http:// or https:// proxy " +
        "in ALL_PROXY, HTTPS_PROXY and HTTP_PROXY, or add the provider's host to NO_PROXY.",
    });
  }
  return new BridgeError("provider_error", `The connection to ${label} failed: ${cause}`, {
    reason: "unreachable",
    suggestion: ADVICE.find(([pattern]) => pattern.test(cause))?.[1],
  });
}
