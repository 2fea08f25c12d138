// Reads pipes with low latency, since the sender of a message is usually waiting for the reply.

import type { Socket } from "node:net";
import type { OnChunk } from "./channel.ts";
import { standardInput } from "./stdio.ts";

// Switch to the faster reader after this many reads. A handshake alone takes fewer.
const BUSY_AFTER_READS = 12;
const CHUNK_BYTES = 64 * 1024;

/** Opens stdin as a polled socket. Returns undefined unless it is a pollable pipe or socket. */
async function polledStdin(take: OnChunk): Promise<Socket | undefined> {
  if (Deno.build.os === "windows" || Deno.stdin.isTerminal()) return undefined;
  try {
    const { Socket } = await import("node:net");
    const buffer = new Uint8Array(CHUNK_BYTES);
    // `onread` bypasses Node's streams, which cost as much as the read itself.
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
 * Calls `take` with each chunk of stdin. `Deno.stdin` reads on another thread, and the two thread
 * switches take a tenth of a small call's time. A socket is polled on the main thread, but loading
 * it costs 10 MB, so it is used only once the pipe is busy.
 */
export async function readStdinChunks(take: OnChunk): Promise<void> {
  let reads = 0;
  for await (const chunk of standardInput()) {
    take(chunk);
    const socket = ++reads === BUSY_AFTER_READS && await polledStdin(take);
    if (!socket) continue;
    return await new Promise((resolve, reject) => socket.on("end", resolve).on("error", reject));
  }
}

/** Calls `take` with each chunk of a stream, reusing one buffer to avoid allocations. */
export async function readChunks(
  stream: ReadableStream<Uint8Array>,
  take: OnChunk,
): Promise<void> {
  const reader = stream.getReader({ mode: "byob" });
  try {
    for (let buffer = new ArrayBuffer(CHUNK_BYTES), reads = 1;; reads++) {
      const { done, value } = await reader.read(new Uint8Array(buffer));
      if (done) return;
      take(value);
      buffer = value.buffer;
      // Let this chunk be processed before setting up the next read.
      if (reads >= BUSY_AFTER_READS) await new Promise((resolve) => setImmediate(resolve));
    }
  } finally {
    reader.cancel().catch(() => {});
  }
}
