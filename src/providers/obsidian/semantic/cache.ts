// Stores vectors on disk in immutable, content-addressed files. Processes can share them without a
// lock, a killed process leaves no partial file, and corruption is detected.

import { join } from "node:path";
import { concat, utf8 } from "../../../content/bytes.ts";
import { compareText } from "../../../content/order.ts";
import { BridgeError } from "../../../contract/errors.ts";
import { messageOf, sandboxDenial } from "../../../contract/failure.ts";
import { ignoreMissing } from "../../../runtime/disk/paths.ts";
import { withStagedFile } from "../../../runtime/disk/replace.ts";
import { isSameModel, type Vector } from "./vectors.ts";

const EXTENSION = ".vectors";
const MAX_VECTORS_PER_FILE = 4096;
const MAX_SMALL_FILES = 32;
const ABANDONED_MS = 3600_000;

/** A fixed text whose vector distinguishes models that have the same name. */
export const PROBE = "Is this the model that made the stored vectors?";

export interface VectorCache {
  /** The vector of `PROBE`. */
  probe: Vector;
  vectors: Map<string, Vector>;
  /** Loads new files, and deletes those that are corrupt or from another model. */
  load(): Promise<void>;
  add(entries: [key: string, vector: Vector][]): Promise<void>;
  /** Merges small files, and rewrites those in which many keys are not in `live`. */
  compact(live: Set<string>): Promise<void>;
}

/** Encodes a cache file: a JSON line with the keys, then the probe and vectors as 32-bit floats. */
function encode(keys: string[], vectors: Vector[]): Uint8Array<ArrayBuffer> {
  const json = JSON.stringify({ format: 1, keys });
  // Pad the header, since a Float32Array must start at a multiple of 4 bytes.
  const head = utf8(`${json.padEnd(json.length | 3)}\n`);
  const floats = vectors.map((it) => new Uint8Array(it.buffer, it.byteOffset, it.byteLength));
  return concat([head, ...floats]);
}

async function nameOf(bytes: Uint8Array<ArrayBuffer>): Promise<string> {
  return new Uint8Array(await crypto.subtle.digest("SHA-256", bytes), 0, 16).toHex() + EXTENSION;
}

export function openVectorCache(folder: string, probe: Vector): VectorCache {
  const vectors = new Map<string, Vector>();
  /** The keys in each loaded file. */
  const files = new Map<string, string[]>();
  let queue: Promise<unknown> = Promise.resolve();

  // Another process may compact a file away at any time.
  const remove = (name: string): Promise<void> =>
    Deno.remove(join(folder, name)).catch(ignoreMissing);

  /** Loads a file's vectors. Returns false if it has another format or is from another model. */
  function loadFile(name: string, bytes: Uint8Array): boolean {
    const start = bytes.indexOf(0x0a) + 1;
    const { format, keys } = JSON.parse(new TextDecoder().decode(bytes.subarray(0, start)));
    if (format !== 1) return false;
    const count = (bytes.length - start) / 4;
    const floats = new Float32Array(bytes.buffer, bytes.byteOffset + start, count);
    const size = floats.length / (keys.length + 1);
    const at = (i: number): Vector => floats.subarray(i * size, (i + 1) * size);
    if (!isSameModel(at(0), probe)) return false;
    files.set(name, keys);
    keys.forEach((key: string, i: number) => vectors.set(key, at(i + 1)));
    return true;
  }

  async function load(): Promise<void> {
    const entries = await Array.fromAsync(Deno.readDir(folder)).catch(ignoreMissing) ?? [];
    for (const { name } of entries.filter(({ name, isFile }) => isFile && !files.has(name))) {
      const path = join(folder, name);
      if (name.endsWith(EXTENSION)) {
        const bytes = await Deno.readFile(path).catch(ignoreMissing);
        if (bytes && !(name === await nameOf(bytes) && loadFile(name, bytes))) await remove(name);
      } else if (name.endsWith(".tmp")) {
        const info = await Deno.stat(path).catch(ignoreMissing);
        if (Date.now() - Number(info?.mtime) > ABANDONED_MS) await remove(name);
      }
    }
  }

  async function write(entries: [string, Vector][]): Promise<string> {
    const bytes = encode(entries.map(([key]) => key), [probe, ...entries.map(([, it]) => it)]);
    const name = await nameOf(bytes);
    const path = join(folder, name);
    // Text can be partly recovered from its vectors, so keep them private.
    await Deno.mkdir(folder, { recursive: true, mode: 0o700 });
    await withStagedFile(path, [bytes], undefined, (temporary) => Deno.rename(temporary, path));
    loadFile(name, bytes);
    return name;
  }

  async function compact(live: Set<string>): Promise<void> {
    // Sort, so that every process keeps the same copy of a duplicated key.
    const unclaimed = new Set(live);
    const all = [...files].sort(([a], [b]) => compareText(a, b)).map(([name, keys]) => ({
      name,
      keys,
      kept: keys.filter((key) => unclaimed.delete(key)),
      isSmall: keys.length < MAX_VECTORS_PER_FILE / 4,
    }));
    const merge = all.filter(({ isSmall }) => isSmall).length > MAX_SMALL_FILES;
    const old = all.filter(({ keys, kept, isSmall }) =>
      kept.length < keys.length * 0.75 || (merge && isSmall)
    );
    const kept = old.flatMap(({ kept }) => kept).filter((key) => vectors.has(key));
    const written: string[] = [];
    for (let i = 0; i < kept.length; i += MAX_VECTORS_PER_FILE) {
      const keys = kept.slice(i, i + MAX_VECTORS_PER_FILE);
      written.push(await write(keys.map((key) => [key, vectors.get(key)!])));
    }
    for (const { name, keys } of old.filter(({ name }) => !written.includes(name))) {
      await remove(name);
      files.delete(name);
      for (const key of keys) if (!live.has(key)) vectors.delete(key);
    }
  }

  function enqueue(work: () => Promise<unknown>): Promise<void> {
    const result = queue.then(work);
    queue = result.catch(() => {});
    return result.then(() => {}, (error) => {
      throw sandboxDenial(error) ??
        new BridgeError("io_error", `Cannot use the embedding cache: ${messageOf(error)}`, {
          suggestion: `Make ${folder} writable, or set XDG_CACHE_HOME to another folder.`,
        });
    });
  }

  return {
    probe,
    vectors,
    load: () => enqueue(load),
    add: (entries) => enqueue(() => write(entries)),
    compact: (live) => enqueue(() => compact(live)),
  };
}
