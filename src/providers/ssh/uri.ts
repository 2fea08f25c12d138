// Parses an SSH URI.

import { percentDecode } from "../../contract/address.ts";
import { BridgeError } from "../../contract/errors.ts";

export interface SshUri {
  user?: string;
  /** In lower case, and without brackets. */
  host: string;
  port?: number;
  /** Absolute, or relative to the login folder. */
  root: string;
}

// Messages never quote the URI, since any part of a malformed one may belong to a password.
function malformed(problem: string): BridgeError {
  return new BridgeError("invalid_uri", `The SSH URI ${problem}`, {
    suggestion: "Use ssh://user@host:22/srv/app, or ssh://user@host/~/app for a home subfolder.",
  });
}

function decode(text: string): string {
  const decoded = percentDecode(text);
  if (decoded === undefined) throw malformed('has invalid percent-encoding; write "%" as %25');
  if (/\p{Cc}/u.test(decoded)) throw malformed("contains a control character");
  return decoded;
}

export function parseUri(uri: string): SshUri {
  const [, authority = "", path = ""] = /^[^:]*:\/\/([^/]*)(.*)$/s.exec(uri) ?? [];
  const at = authority.lastIndexOf("@");
  const user = authority.slice(0, Math.max(at, 0));
  if (user.includes(":")) throw malformed("contains a password, but only keys are supported");
  const address = /^(?:\[([\da-f.]*:[\da-f:.]*)\]|(\w[\w.-]*))(?::(\d{1,5}))?$/i
    .exec(authority.slice(at + 1));
  const port = address?.[3] === undefined ? undefined : Number(address[3]);
  if (!address || port === 0 || (port ?? 0) > 65535) throw malformed("has an invalid host or port");
  return {
    user: decode(user) || undefined,
    host: (address[1] ?? address[2]!).toLowerCase(),
    port,
    root: decode(path).replace(/^\/~(\/+|$)/, "") || ".",
  };
}
