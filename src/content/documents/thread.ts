// The module of a parser's thread. It gets a job, asks for the file's bytes as it needs them, and
// answers. In an installed command the thread has no permission at all.

import type { BridgeError, ErrorDocument } from "../../contract/errors.ts";
import { LIMITS, tooLarge } from "../../contract/limits.ts";
import type { ByteSource } from "../../contract/provider.ts";
import { type Options, parse, type ParseJob } from "./parse.ts";

export type ToThread =
  | { job: ParseJob; size: number; options: Options<ParseJob> }
  /** The oldest range that it has asked for. Without bytes, the read has failed. */
  | { bytes?: Uint8Array };

export type FromThread =
  | { read: [offset: number, length: number] }
  | { result: unknown }
  | { error: ErrorDocument };

// A project that imports Bridge may not have the types of a worker's globals.
const scope = self as unknown as {
  postMessage(message: FromThread): void;
  onmessage(event: MessageEvent<ToThread>): void;
};
const send = (message: FromThread): void => scope.postMessage(message);
const waiting: ((bytes?: Uint8Array) => void)[] = [];
let overflowed = false;

/**
 * A busy thread cannot be stopped, so a stream that unpacks without end must fail by itself. The
 * libraries unpack into byte arrays, and none of those may outgrow the limit.
 */
function boundUnpacking(): void {
  function check(length: number): void {
    if (length <= LIMITS.documentBytes) return;
    overflowed = true;
    throw new RangeError("Over the limit");
  }
  globalThis.Uint8Array = new Proxy(Uint8Array, {
    construct(Bytes, args, target): object {
      if (typeof args[0] === "number") check(args[0]);
      return Reflect.construct(Bytes, args, target === Uint8Array ? Bytes : target);
    },
  });
  // The PDF library gathers all that this gives. If it fails, the library unpacks by itself.
  globalThis.DecompressionStream = new Proxy(DecompressionStream, {
    construct(Stream, [format]): object {
      if (format !== "gzip") throw new TypeError("Only gzip is available, for zip entries");
      return new Stream(format);
    },
  });
}

async function run(job: ParseJob, size: number, options: Options<ParseJob>): Promise<FromThread> {
  const read: ByteSource["read"] = (offset, length) =>
    new Promise((resolve, reject) => {
      waiting.push((bytes) => bytes ? resolve(bytes) : reject(new Error("it is truncated")));
      send({ read: [offset, length] });
    });
  overflowed = false;
  const outcome = await parse(job, { size, read }, options)
    .then((result) => ({ result }), (error: BridgeError) => ({ error: error.toJSON() }));
  return overflowed
    ? { error: tooLarge("The uncompressed document", LIMITS.documentBytes).toJSON() }
    : outcome;
}

boundUnpacking();
// The process answers on its standard output.
console.log =
  console.info =
  console.warn =
  console.error =
    (): void => {};
scope.onmessage = async ({ data }): Promise<void> => {
  if ("job" in data) send(await run(data.job, data.size, data.options));
  else waiting.shift()!(data.bytes);
};
// A library that has failed may leave other work to fail unheard.
self.onunhandledrejection = (event): void => event.preventDefault();
