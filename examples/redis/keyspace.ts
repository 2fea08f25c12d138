// Maps paths to the keys that start with the prefix.

import { BridgeError, type Gap } from "@bridge/core";
import { Buffer, isUtf8 } from "node:buffer";
import type { Client } from "./connection.ts";

export interface Key {
  path: string;
  /** The whole name, with the prefix. */
  key: string;
  type: string;
}

export interface Keyspace {
  /** Throws `not_found` if the key does not exist. */
  find(client: Client, path: string): Promise<Key>;
  /** Lists the key at a path, or all keys in order if the path is empty. */
  list(client: Client, path: string, skip?: (gap: Gap) => void): Promise<Key[]>;
}

const NO_PATH: Gap = {
  reason: "unreadable",
  suggestion: "The names of these keys are empty or not UTF-8, so they have no path.",
};

export function keyspace(prefix: string): Keyspace {
  async function lookUp(client: Client, path: string): Promise<Key> {
    return { path, key: prefix + path, type: await client.type(prefix + path) };
  }

  async function find(client: Client, path: string): Promise<Key> {
    const key = await lookUp(client, path);
    if (key.type !== "none") return key;
    throw new BridgeError("provider_error", `There is no key "${path}"`, { reason: "not_found" });
  }

  async function list(client: Client, path: string, skip?: (gap: Gap) => void): Promise<Key[]> {
    if (path) return [await find(client, path)];
    // SCAN may return a key twice.
    const names = new Set<string>();
    const MATCH = `${prefix.replace(/[\\*?[\]]/g, "\\$&")}*`;
    let cursor = "0";
    do {
      const reply = await client.scan(cursor, { MATCH, COUNT: 1000 });
      for (const name of reply.keys) names.add(name.toString("latin1"));
      cursor = reply.cursor.toString();
    } while (cursor !== "0");
    const paths = [...names].sort().flatMap((name) => {
      const bytes = Buffer.from(name, "latin1").subarray(Buffer.byteLength(prefix));
      if (bytes.length && isUtf8(bytes)) return bytes.toString();
      skip?.(NO_PATH);
      return [];
    });
    const keys = await Promise.all(paths.map((path) => lookUp(client, path)));
    // A key may have expired since the scan.
    return keys.filter(({ type }) => type !== "none");
  }

  return { find, list };
}
