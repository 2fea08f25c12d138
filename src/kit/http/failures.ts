// Converts connection failures into errors with a suggestion.

import { BridgeError } from "../../contract/errors.ts";
import { messageOf, sandboxDenial } from "../../contract/failure.ts";

// Matched against Deno and rustls error messages. Never suggest disabling TLS or verification.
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
  // Strip URLs from Deno's message, because a query string may contain a signature.
  const cause = messageOf(Object(error).cause ?? error)
    .replace(/^error sending request.*?https?:\/\/\S+\s*/, "")
    .replace(/\bhttps?:\/\/\S+/g, "the server");
  // HTTP proxies need no permission. Other kinds do, and Deno reports that as a connect error.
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
