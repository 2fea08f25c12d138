// Starts a parser's thread, and serves it a file's bytes while it does a job.

import { extname } from "node:path";
import type { Options, ParseJob, Result } from "../../content/documents/parse.ts";
import type { FromThread, ToThread } from "../../content/documents/thread.ts";
import { BridgeError, fromDocument } from "../../contract/errors.ts";
import type { ByteSource } from "../../contract/provider.ts";

export interface ParserThread {
  /** One job at a time. */
  run<J extends ParseJob>(job: J, bytes: ByteSource, options: Options<J>): Promise<Result<J>>;
  /** Resolves when the last job has ended, with whether the thread can take another. */
  idle(): Promise<boolean>;
  terminate(): void;
}

/** A job ends at its next read if that fails, which is the only way to stop one. */
function onWorker(worker: Worker): ParserThread {
  const send = (message: ToThread, transfer: Transferable[] = []): void =>
    worker.postMessage(message, transfer);
  let idle = Promise.resolve(true);

  async function serve(source: ByteSource, offset: number, length: number): Promise<void> {
    try {
      if (!(offset >= 0 && length >= 0 && offset + length <= source.size)) return send({});
      // A copy, since a part of a buffer would take all of it along.
      const bytes = new Uint8Array(await source.read(offset, length));
      send({ bytes }, [bytes.buffer]);
    } catch {
      send({});
    }
  }

  return {
    run(job, source, options) {
      const { promise, resolve, reject } = Promise.withResolvers<never>();
      let [reading, sound] = [Promise.resolve(), true];
      worker.onmessage = ({ data }: MessageEvent<FromThread>) => {
        if ("read" in data) reading = reading.then(() => serve(source, ...data.read));
        else if ("error" in data) reject(fromDocument(data.error));
        // The PDF library sends messages of its own.
        else if ("result" in data) resolve(data.result as never);
      };
      worker.onerror = (event) => {
        event.preventDefault();
        sound = false;
        reject(new BridgeError("internal_error", `A parser failed: ${event.message}`));
      };
      send({ job, size: source.size, options });
      idle = promise.catch(() => {}).then(() => reading).then(() => sound);
      return promise;
    },
    idle: () => idle,
    terminate: () => worker.terminate(),
  };
}

/** A thread from the source has the permissions of the process, and needs them to read its code. */
async function fromSource(): Promise<Worker | undefined> {
  const url = new URL(`../../content/documents/thread${extname(import.meta.url)}`, import.meta.url);
  if (url.protocol === "file:") {
    const folder = new URL("../../", import.meta.url);
    if (Deno.permissions.querySync({ name: "read", path: folder }).state !== "granted") return;
    // A program that has bundled Bridge has no such file.
    if (!await Deno.stat(url).catch(() => false)) return;
  }
  return new Worker(url, { type: "module" });
}

/** The code is sent as a message. As a module, Deno would first analyse it for a third of a second. */
function fromBundle(code: string): Worker {
  const start = "data:text/javascript,onmessage=({data})=>Function(data)()";
  const worker = new Worker(
    start,
    { type: "module", deno: { permissions: "none" } } as WorkerOptions,
  );
  worker.postMessage(code);
  return worker;
}

export async function startParserThread(): Promise<ParserThread> {
  const { bundled, loadHere } = await import("./parsers_library.ts");
  if (bundled) return onWorker(fromBundle(bundled));
  const worker = await fromSource();
  if (worker) return onWorker(worker);
  return { run: await loadHere(), idle: () => Promise.resolve(true), terminate() {} };
}
