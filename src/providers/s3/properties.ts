// Preserves an object's headers and metadata when it is replaced.

import { decodeWindow } from "../../content/decode.ts";
import type { Call } from "../../contract/provider.ts";
import { type Client, isAscii } from "./client.ts";
import { isCompressed, type ObjectInfo } from "./object.ts";
import { childrenOf, rootOf, textOf } from "./xml.ts";

const KEPT = new Set([
  "cache-control",
  "content-disposition",
  "content-encoding",
  "content-language",
  "content-type",
  "expires",
  "x-amz-server-side-encryption",
  "x-amz-server-side-encryption-aws-kms-key-id",
  "x-amz-server-side-encryption-bucket-key-enabled",
  "x-amz-storage-class",
  "x-amz-website-redirect-location",
]);

/** Headers that indicate properties which a write cannot preserve. */
const LOST = {
  "x-amz-tagging-count": "tags",
  "x-amz-missing-meta": "metadata that cannot be sent in headers",
  "x-amz-object-lock-mode": "retention",
};

export interface Properties {
  /** The headers to send when writing the new object. */
  headers: Record<string, string>;
  /** The properties that the new object will not have. */
  lost: string[];
}

/**
 * Encodes a non-ASCII `x-amz-` value as RFC 2047, as S3 does. Header strings have one character per
 * byte.
 */
function signableValue(name: string, value: string): string {
  return name.startsWith("x-amz-") && !isAscii(value) ? `=?UTF-8?B?${btoa(value)}?=` : value;
}

/** Returns whether the ACL grants access to anyone but the owner. False if it is unreadable. */
async function isShared(client: Client, key: string, call: Call): Promise<boolean> {
  const { body } = await client.send({ key, query: { acl: "" } }, call);
  const policy = rootOf(body, "AccessControlPolicy");
  const owner = textOf(childrenOf(policy, "Owner")[0], "ID");
  return childrenOf(policy, "AccessControlList").flatMap((list) => childrenOf(list, "Grant"))
    .some((grant) => textOf(childrenOf(grant, "Grantee")[0], "ID") !== owner);
}

/** Returns the properties of `old` to keep. `start` is the beginning of the new content. */
export async function keptProperties(
  client: Client,
  old: ObjectInfo,
  start: Uint8Array,
  call: Call,
): Promise<Properties> {
  const headers = Object.fromEntries(
    [...old.headers].filter(([name]) => KEPT.has(name) || name.startsWith("x-amz-meta-"))
      .map(([name, value]) => [name, signableValue(name, value)]),
  );
  const lost = Object.entries(LOST).filter(([name]) => (old.headers.get(name) ?? "0") !== "0")
    .map(([, what]) => what);
  if (old.headers.get("x-amz-object-lock-legal-hold") === "ON") lost.push("legal hold");
  if (await isShared(client, old.key, call)) lost.push("ACL");
  // Browsers would fail to decompress plain text.
  if (isCompressed(old) && decodeWindow(start, "utf-8", false)) {
    delete headers["content-encoding"];
    lost.push("Content-Encoding, since the new content is not compressed");
  }
  // Some stores keep aws-chunked, which only describes how an earlier upload was sent.
  const codings = headers["content-encoding"]?.split(",").filter((c) => c.trim() !== "aws-chunked");
  if (codings?.length) headers["content-encoding"] = codings.join(",").trim();
  else delete headers["content-encoding"];
  return { headers, lost };
}

export function lostWarning({ lost }: Properties): { warning?: string } {
  if (!lost.length) return {};
  return { warning: `The new object does not keep the old object's ${lost.join(", ")}.` };
}
