// Reads the value of a key: a string as a file, and any other type as rows.

import {
  BridgeError,
  type Json,
  type JsonObject,
  type Reading,
  type SearchRequest,
} from "@bridge/core";
import { Buffer, isUtf8 } from "node:buffer";
import { createHash } from "node:crypto";
import type { Client } from "./connection.ts";
import type { Key } from "./keyspace.ts";

function cell(bytes: Buffer): Json {
  return isUtf8(bytes) ? bytes.toString() : { base64: bytes.toString("base64") };
}

function pairs(flat: Buffer[]): [Buffer, Buffer][] {
  return flat.flatMap((first, i) => i % 2 ? [] : [[first, flat[i + 1]!] as [Buffer, Buffer]]);
}

function scoreOf(bytes: Buffer): Json {
  return bytes.includes("inf") ? bytes.toString() : Number(bytes.toString());
}

/** Returns the rows in a stable order, as cursors need, or undefined for an unknown type. */
async function rowsOf(client: Client, { key, type }: Key): Promise<JsonObject[] | undefined> {
  const send = <T = Buffer>(...words: string[]): Promise<T[]> => client.sendCommand(words);
  switch (type) {
    case "list":
      return (await send("LRANGE", key, "0", "-1"))
        .map((value, index) => ({ index, value: cell(value) }));
    case "set":
      return (await send("SMEMBERS", key)).sort(Buffer.compare)
        .map((member) => ({ member: cell(member) }));
    case "zset":
      return pairs(await send("ZRANGE", key, "0", "-1", "WITHSCORES"))
        .map(([member, score]) => ({ member: cell(member), score: scoreOf(score) }));
    case "hash":
      return pairs(await send("HGETALL", key)).sort(([a], [b]) => Buffer.compare(a, b))
        .map(([field, value]) => ({ field: cell(field), value: cell(value) }));
    case "stream":
      return (await send<[Buffer, Buffer[]]>("XRANGE", key, "-", "+")).flatMap(([id, fields]) =>
        pairs(fields).map(([name, value]) => ({
          id: `${id}`,
          field: cell(name),
          value: cell(value),
        }))
      );
  }
}

export async function readValue(client: Client, key: Key): Promise<Reading> {
  if (key.type === "string") {
    const value = await client.get(key.key);
    if (!value) throw new BridgeError("provider_error", "The key expired", { reason: "not_found" });
    return {
      kind: "file",
      bytes: { size: value.length, read: (start, length) => value.subarray(start, start + length) },
      metadata: { version: createHash("sha256").update(value).digest("hex").slice(0, 16) },
    };
  }
  const rows = await rowsOf(client, key);
  if (rows) return { kind: "rows", rows };
  throw new BridgeError("unsupported_operation", `Keys of type ${key.type} cannot be read`);
}

/** Returns the texts in a value, and reports any other data as skipped. */
export async function textsOf(
  client: Client,
  key: Key,
  { skip }: SearchRequest,
): Promise<string[]> {
  const { path, type } = key;
  const rows = type === "string"
    ? [{ value: cell(await client.get(key.key) ?? Buffer.of()) }]
    : await rowsOf(client, key);
  if (!rows) skip?.({ path, reason: "unsupported", suggestion: "This type cannot be read." });
  const cells = (rows ?? []).flatMap(({ index: _, ...row }: JsonObject) => Object.values(row));
  if (cells.some((cell) => typeof cell === "object")) {
    skip?.({ path, reason: "binary", suggestion: "These keys have values that are not UTF-8." });
  }
  return cells.filter((cell) => typeof cell !== "object").map(String);
}
