// Implements `FileTree` for a local folder.

import { dirname } from "node:path";
import { memorySource } from "../../content/bytes.ts";
import { fingerprint } from "../../content/hash.ts";
import { unsupported } from "../../contract/errors.ts";
import type { ByteSource } from "../../contract/provider.ts";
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

// Up to this size the version is a content hash, since two edits can share a timestamp.
const MAX_HASHED_BYTES = 256 * 1024;

/** Reads synchronously: a local read takes microseconds, far less than a thread pool round trip. */
function readRange(file: Deno.FsFile, offset: number, length: number): Uint8Array {
  const bytes = new Uint8Array(length);
  file.seekSync(offset, Deno.SeekMode.Start);
  let done = 0;
  for (let count; done < length && (count = file.readSync(bytes.subarray(done)));) {
    done += count;
  }
  return bytes.subarray(0, done);
}

/** Returns a source that throws `conflict` if the file has become shorter than `size`. */
export function fileSource(file: Deno.FsFile, size: number): ByteSource {
  return {
    size,
    read(offset, length): Uint8Array {
      const bytes = readRange(file, offset, length);
      if (bytes.length < length) throw changedWhileRead();
      return bytes;
    },
  };
}

function versionFrom(info: Deno.FileInfo, content?: Uint8Array): string {
  if (content) return fingerprint(content);
  return fingerprint([info.ino, info.size, info.mtime?.getTime(), info.ctime?.getTime()].join());
}

function smallContent(file: Deno.FsFile, { size }: Deno.FileInfo): Uint8Array | undefined {
  return size <= MAX_HASHED_BYTES ? readRange(file, 0, size) : undefined;
}

export function versionOf(file: Deno.FsFile): string {
  const info = file.statSync();
  return versionFrom(info, smallContent(file, info));
}

/**
 * Tells an unreadable file from a missing one, and rethrows any other error. A non-UTF-8 name
 * cannot be passed back to the OS, so it looks missing but counts as unreadable.
 */
function isUnreadable(error: unknown, { path }: Node): boolean {
  if (isMissing(error)) return path.includes("\ufffd");
  if (error instanceof Deno.errors.PermissionDenied) return true;
  throw error;
}

/** Detects kernel files that report size 0. They would look empty, and some never reach EOF. */
function isSizelessKernelFile({ real }: Node, { size }: Deno.FileInfo): boolean {
  return !size && isKernelFile(real);
}

export function localTree(guard: Guard, watcher?: Watcher): FileTree {
  const requested = new WeakSet<Node>();

  function open(node: Node): OpenFile {
    const { file, close } = openToRead(node.real);
    try {
      const info = file.statSync();
      // Narrows the race in which a folder is swapped for a symbolic link after the guard's check.
      if (!info.isFile || Deno.realPathSync(node.real) !== node.real) throw changedWhileRead();
      if (isSizelessKernelFile(node, info)) {
        throw unsupported(
          `Cannot read "${node.path}": it is a virtual kernel file that reports no size`,
        );
      }
      const content = smallContent(file, info);
      const bytes = content ? memorySource(content) : fileSource(file, info.size);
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
      if (isSizelessKernelFile(node, info)) return (close(), "unreadable");
      return {
        size: info.size,
        read: (offset, length) => readRange(file, offset, length),
        close,
        version: info.size > MAX_HASHED_BYTES ? versionFrom(info) : undefined,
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
      requested.add(node);
      return node;
    },
    list(folder: Node): Node[] | undefined {
      watcher?.add(folder);
      try {
        return guard.children(folder);
      } catch (error) {
        if (requested.has(folder)) throw error;
        return isUnreadable(error, folder) ? undefined : [];
      }
    },
    details(node: Node) {
      // A folder's mtime changes with its contents, and a link's target may be in another folder.
      if (node.isFolder) watcher?.add(node);
      else if (node.isLink || requested.has(node)) {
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
