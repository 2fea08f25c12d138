// A folder on this machine as a tree of files.

import { dirname } from "node:path";
import { memorySource } from "../../content/bytes.ts";
import { fingerprint } from "../../content/hash.ts";
import { BridgeError } from "../../contract/errors.ts";
import { openToRead } from "../../runtime/disk/locked_files.ts";
import { isKernelFile, isMissing } from "../../runtime/disk/paths.ts";
import {
  changedWhileRead,
  type FileTree,
  type Node,
  type OpenFile,
  type PeekedFile,
} from "../files/tree.ts";
import type { Guard } from "./guard.ts";
import type { Watcher } from "./watch.ts";

// Up to this size a version comes from the content, since two edits can share one timestamp.
const SMALL = 256 * 1024;

/** Local calls take microseconds, far less than a trip to another thread, so they are synchronous. */
function readRange(file: Deno.FsFile, offset: number, bytes: Uint8Array): Uint8Array {
  file.seekSync(offset, Deno.SeekMode.Start);
  let done = 0;
  for (let count; done < bytes.length && (count = file.readSync(bytes.subarray(done)));) {
    done += count;
  }
  return bytes.subarray(0, done);
}

function versionFrom(info: Deno.FileInfo, content?: Uint8Array): string {
  if (content) return fingerprint(content);
  return fingerprint([info.ino, info.size, info.mtime?.getTime(), info.ctime?.getTime()].join());
}

function smallContent(file: Deno.FsFile, { size }: Deno.FileInfo): Uint8Array | undefined {
  return size <= SMALL ? readRange(file, 0, new Uint8Array(size)) : undefined;
}

export function versionOf(file: Deno.FsFile): string {
  const info = file.statSync();
  return versionFrom(info, smallContent(file, info));
}

/** A name that is not UTF-8 cannot be given back to the system, so it seems to be missing. */
function isUnreadable(error: unknown, { path }: Node): boolean {
  if (isMissing(error)) return path.includes("\ufffd");
  if (error instanceof Deno.errors.PermissionDenied) return true;
  throw error;
}

/** Reading one that never ends would stall the process, and taking its size would give nothing. */
function hidesSize({ real }: Node, { size }: Deno.FileInfo): boolean {
  return !size && isKernelFile(real);
}

export function localTree(guard: Guard, watcher?: Watcher): FileTree {
  const asked = new WeakSet<Node>();

  function open(node: Node): OpenFile {
    const { file, close } = openToRead(node.real);
    try {
      const info = file.statSync();
      // Narrows the moment in which a folder could be swapped for a link after the guard has looked.
      if (!info.isFile || Deno.realPathSync(node.real) !== node.real) throw changedWhileRead();
      if (hidesSize(node, info)) {
        throw new BridgeError(
          "unsupported_operation",
          `Cannot read "${node.path}": it is a virtual kernel file that reports no size`,
        );
      }
      const content = smallContent(file, info);
      const read = (offset: number, length: number): Uint8Array => {
        const bytes = readRange(file, offset, new Uint8Array(length));
        if (bytes.length < length) throw changedWhileRead();
        return bytes;
      };
      const bytes = content ? memorySource(content) : { size: info.size, read };
      return {
        bytes: { ...bytes, close },
        appendable: true,
        metadata: {
          created_at: info.birthtime?.toISOString(),
          updated_at: info.mtime?.toISOString(),
          version: versionFrom(info, content),
        },
      };
    } catch (error) {
      close();
      throw error;
    }
  }

  function peek(node: Node): PeekedFile | "unreadable" | undefined {
    try {
      const { file, close } = openToRead(node.real);
      const info = file.statSync();
      if (hidesSize(node, info)) return (close(), "unreadable");
      const read = (offset: number, length: number): Uint8Array =>
        readRange(file, offset, new Uint8Array(length));
      return {
        size: info.size,
        read,
        close,
        version: info.size > SMALL ? versionFrom(info) : undefined,
      };
    } catch (error) {
      return isUnreadable(error, node) ? "unreadable" : undefined;
    }
  }

  return {
    open,
    peek,
    find(path: string): Node {
      const node = guard.find(path);
      asked.add(node);
      return node;
    },
    list(folder: Node): Node[] | undefined {
      watcher?.add(folder);
      try {
        return guard.children(folder);
      } catch (error) {
        if (asked.has(folder)) throw error;
        return isUnreadable(error, folder) ? undefined : [];
      }
    },
    details(node: Node) {
      // A folder's time changes with what is in it, and a link's target may lie anywhere.
      if (node.isFolder) watcher?.add(node);
      else if (node.isLink || asked.has(node)) {
        watcher?.add({ path: node.path, real: dirname(node.real) });
      }
      try {
        const { size, mtime } = Deno.statSync(node.real);
        return { size, updated_at: mtime?.toISOString() };
      } catch (error) {
        return isUnreadable(error, node) ? {} : undefined;
      }
    },
  };
}
