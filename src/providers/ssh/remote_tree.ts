// Exposes a folder on an SSH host as a file tree.

import { memorySource } from "../../content/bytes.ts";
import { fingerprint } from "../../content/hash.ts";
import { tooLarge } from "../../contract/limits.ts";
import type { Call } from "../../contract/provider.ts";
import { changedWhileRead, type FileTree, type OpenFile } from "../../kit/files/tree.ts";
import type { Stats } from "../../kit/ssh/ssh2.ts";
import type { Guard, RemoteNode } from "./guard.ts";
import { isAbsent, isInaccessible, type Remote, sftpError, type WithRemote } from "./sftp.ts";

// Up to this many bytes, the version is a content hash, since SFTP times are in whole seconds.
const HASH_LIMIT = 256 * 1024;

function updatedAt({ mtime }: Stats): string | undefined {
  return mtime === undefined ? undefined : new Date(mtime * 1000).toISOString();
}

function statVersion(size: number, mtime: number): string {
  return fingerprint(`${size},${mtime}`);
}

function failAt(path: string): (error: unknown) => never {
  return (error) => {
    throw sftpError(error, path);
  };
}

async function open(remote: Remote, { real, path }: RemoteNode): Promise<OpenFile> {
  const file = await remote.open(real);
  try {
    const stats = await file.stat();
    if (!stats.isFile()) throw changedWhileRead();
    const { size, mtime } = stats;
    // Files in /proc report a size of 0 regardless of their content.
    const content = size <= HASH_LIMIT ? await file.read(0, size || HASH_LIMIT + 1) : undefined;
    if (content && content.length > HASH_LIMIT) {
      throw tooLarge("A file of unknown size", HASH_LIMIT);
    }
    const read = async (offset: number, length: number): Promise<Uint8Array> => {
      const bytes = await file.read(offset, length).catch(failAt(path));
      if (bytes.length < length) throw changedWhileRead();
      return bytes;
    };
    return {
      bytes: { ...content ? memorySource(content) : { size, read }, close: file.close },
      appendable: true,
      metadata: {
        updated_at: updatedAt(stats),
        version: content ? fingerprint(content) : statVersion(size, mtime),
      },
    };
  } catch (error) {
    file.close();
    throw error;
  }
}

export function remoteTree(withRemote: WithRemote, guard: Guard): FileTree<RemoteNode> {
  const asked = new WeakSet<RemoteNode>();
  const at = <T>(path: string, call: Call, work: (remote: Remote) => Promise<T>): Promise<T> =>
    withRemote(call, work).catch(failAt(path));

  return {
    async find(path, call) {
      const node = await at(path, call, (remote) => guard.find(remote, path));
      asked.add(node);
      return node;
    },
    list: (folder, call) =>
      at(folder.path, call, (remote) =>
        guard.children(remote, folder).catch((error) => {
          if (!isInaccessible(error) || asked.has(folder)) throw error;
          return isAbsent(error) ? [] : undefined;
        })),
    // Listings include these, so they cost no extra round trip.
    details: ({ stats }) => ({ size: stats.size, updated_at: updatedAt(stats) }),
    open: (file, call) => at(file.path, call, (remote) => open(remote, file)),
    peek: ({ path, real, stats: { size, mtime } }, call) =>
      at(path, call, async (remote) => {
        // Read these only on request: some never end, and reading /proc/kmsg empties it.
        if (!size && real.startsWith("/proc/")) return "unreadable" as const;
        try {
          const { read, close } = await remote.open(real);
          return {
            size,
            version: size > HASH_LIMIT ? statVersion(size, mtime) : undefined,
            close,
            read: (offset, length) => read(offset, length).catch(failAt(path)),
          };
        } catch (error) {
          if (!isInaccessible(error)) throw error;
          return isAbsent(error) ? undefined : "unreadable" as const;
        }
      }),
  };
}
