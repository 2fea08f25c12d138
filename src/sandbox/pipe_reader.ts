// Reads a pipe with little delay, since the sender of a message usually waits for its answer.

import type { Socket } from "node:net";
import type { TakeChunk } from "./channel.ts";
import { standardInput } from "./stdio.ts";

// After this many reads a pipe counts as busy, and gets the faster reader. A handshake needs fewer.
const BUSY_AFTER_READS = 12;
const CHUNK = 64 * 1024;

/** Undefined unless stdin is a pipe or a socket that the runtime can poll. */
async function polledStdin(take: TakeChunk): Promise<Socket | undefined> {
  if (Deno.build.os === "windows" || Deno.stdin.isTerminal()) return undefined;
  try {
    const { Socket } = await import("node:net");
    const buffer = new Uint8Array(CHUNK);
    // With `onread`, chunks skip Node's streams, which cost as much as reading them.
    const callback = (count: number): boolean => {
      try {
        take(buffer.subarray(0, count));
      } catch (error) {
        socket.destroy(error as Error);
      }
      return true;
    };
    const options = { fd: 0, readable: true, writable: false, onread: { buffer, callback } };
    const socket: Socket = new Socket(options);
    return socket;
  } catch {
    return undefined;
  }
}

/**
 * `Deno.stdin` reads on another thread, and the two hand-overs take a tenth of a small call. A socket
 * is polled by the main thread itself, but loading it costs 10 MB.
 */
export async function listenToInput(take: TakeChunk): Promise<void> {
  let reads = 0;
  for await (const chunk of standardInput()) {
    take(chunk);
    const socket = ++reads === BUSY_AFTER_READS && await polledStdin(take);
    if (!socket) continue;
    return await new Promise((resolve, reject) => socket.on("end", resolve).on("error", reject));
  }
}

/** Reads into one buffer, where a plain reader would make a new one for each chunk. */
export async function listenTo(stream: ReadableStream<Uint8Array>, take: TakeChunk): Promise<void> {
  const reader = stream.getReader({ mode: "byob" });
  try {
    for (let buffer = new ArrayBuffer(CHUNK), reads = 1;; reads++) {
      const { done, value } = await reader.read(new Uint8Array(buffer));
      if (done) return;
      take(value);
      buffer = value.buffer;
      // Setting up the next read can wait until this chunk has been acted on.
      if (reads >= BUSY_AFTER_READS) await new Promise((resolve) => setImmediate(resolve));
    }
  } finally {
    reader.cancel().catch(() => {});
  }
}
