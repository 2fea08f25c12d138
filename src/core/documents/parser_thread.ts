// Starts a parser thread, and serves it a file's bytes during a job.

import { extname } from "node:path";
import type { parse } from "../../content/documents/parse.ts";
import type { FromThread, ToThread } from "../../content/documents/thread.ts";
import { BridgeError, deserializeError } from "../../contract/errors.ts";
import type { ByteSource } from "../../contract/provider.ts";

export interface ParserThread {
  /** Runs a job. Only one may run at a time. */
  run: typeof parse;
  /** Resolves once the last job has ended, with whether the thread can be reused. */
  idle(): Promise<boolean>;
  terminate(): void;
}

/** Wraps a worker. The only way to stop a running job is to fail its next read. */
function onWorker(worker: Worker): ParserThread {
  const send = (message: ToThread, transfer: Transferable[] = []): void =>
    worker.postMessage(message, transfer);
  let idle = Promise.resolve(true);

  async function serve(source: ByteSource, offset: number, length: number): Promise<void> {
    try {
      if (!(offset >= 0 && length >= 0 && offset + length <= source.size)) return send({});
      // Copy the range, because posting a subarray would send its whole buffer.
      const bytes = new Uint8Array(await source.read(offset, length));
      send({ bytes }, [bytes.buffer]);
    } catch {
      send({});
    }
  }

  return {
    run(job, source, options) {
      const { promise, resolve, reject } = Promise.withResolvers<never>();
      let [reading, healthy] = [Promise.resolve(), true];
      worker.onmessage = ({ data }: MessageEvent<FromThread>) => {
        if ("read" in data) reading = reading.then(() => serve(source, ...data.read));
        else if ("error" in data) reject(deserializeError(data.error));
        // pdf.js posts messages of its own, which are ignored.
        else if ("result" in data) resolve(data.result as never);
      };
      worker.onerror = (event) => {
        event.preventDefault();
        healthy = false;
        reject(new BridgeError("internal_error", `A parser failed: ${event.message}`));
      };
      send({ job, size: source.size, options });
      idle = promise.catch(() => {}).then(() => reading).then(() => healthy);
      return promise;
    },
    idle: () => idle,
    terminate: () => worker.terminate(),
  };
}

/**
 * Starts a worker from the source files, if possible. It inherits the process's permissions, which
 * it needs to read its code.
 */
async function fromSource(): Promise<Worker | undefined> {
  const url = new URL(`../../content/documents/thread${extname(import.meta.url)}`, import.meta.url);
  if (url.protocol === "file:") {
    const folder = new URL("../../", import.meta.url);
    if (Deno.permissions.querySync({ name: "read", path: folder }).state !== "granted") return;
    // The file does not exist if another program has bundled Bridge.
    if (!await Deno.stat(url).catch(() => false)) return;
  }
  return new Worker(url, { type: "module" });
}

/**
 * Starts a worker without permissions. The code is posted as a message, because Deno would spend a
 * third of a second analysing it as a module.
 */
function fromBundle(code: string): Worker {
  const start = "data:text/javascript,onmessage=({data})=>Function(data)()";
  const options = { type: "module", deno: { permissions: "none" } };
  const worker = new Worker(start, options as WorkerOptions);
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
