// A folder on an SSH host as a tree of files.

import { memorySource } from "../../content/bytes.ts";
import { fingerprint } from "../../content/hash.ts";
import { tooLarge } from "../../contract/limits.ts";
import type { Call } from "../../contract/provider.ts";
import { changedWhileRead, type FileTree, type OpenFile } from "../../kit/files/tree.ts";
import type { Stats } from "../../kit/ssh/ssh2.ts";
import type { Guard, RemoteNode } from "./guard.ts";
import { isAbsent, isOutOfReach, type Remote, sftpError, type WithRemote } from "./sftp.ts";

// Up to this size a version comes from the content, since SFTP gives times in whole seconds.
const SMALL = 256 * 1024;

function updatedAt({ mtime }: Stats): string | undefined {
  return mtime === undefined ? undefined : new Date(mtime * 1000).toISOString();
}

function stampOf(size: number, mtime: number): string {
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
    // The files of /proc say that they are empty, whatever they hold.
    const content = size <= SMALL ? await file.read(0, size || SMALL + 1) : undefined;
    if (content && content.length > SMALL) throw tooLarge("A file of unknown size", SMALL);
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
        version: content ? fingerprint(content) : stampOf(size, mtime),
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
          if (!isOutOfReach(error) || asked.has(folder)) throw error;
          return isAbsent(error) ? [] : undefined;
        })),
    // A listing brings these along, so they cost no round trip.
    details: ({ stats }) => ({ size: stats.size, updated_at: updatedAt(stats) }),
    open: (file, call) => at(file.path, call, (remote) => open(remote, file)),
    peek: ({ path, real, stats: { size, mtime } }, call) =>
      at(path, call, async (remote) => {
        // Not read unasked, since some of these never end, and reading /proc/kmsg empties it.
        if (!size && real.startsWith("/proc/")) return "unreadable" as const;
        try {
          const { read, close } = await remote.open(real);
          return {
            size,
            version: size > SMALL ? stampOf(size, mtime) : undefined,
            close,
            read: (offset, length) => read(offset, length).catch(failAt(path)),
          };
        } catch (error) {
          if (!isOutOfReach(error)) throw error;
          return isAbsent(error) ? undefined : "unreadable" as const;
        }
      }),
  };
}
