// Runs a module on another thread, for work that blocks: only there can a timeout overtake it.
//
// A `*_worker.ts` module exports `handle`, and its user imports it a second time as text. Starting a
// worker from its file would need permission to read Bridge's own code, which no grant has. So such
// a module can import only types and `node:` modules.

import type { OpenContext } from "../contract/definition.ts";

const GLUE = "\nself.onmessage = ({ data }) => self.postMessage(handle(data));";

export interface Thread<Request, Reply> {
  /** One request at a time. */
  ask(request: Request): Promise<Reply>;
  /** For work whose result, and failure, nobody waits for. Not to be mixed with `ask`. */
  tell(request: Request): void;
  /** Takes effect once the thread is idle. Nothing stops a busy one but the end of the process. */
  terminate(): void;
}

export type ThreadOf<Handle extends (request: never) => unknown> = Thread<
  Parameters<Handle>[0],
  ReturnType<Handle>
>;

export function startThread<Handle extends (request: never) => unknown>(
  source: string,
): ThreadOf<Handle> {
  // Deno keeps a file in its cache for each address that it has compiled. A blob's is new each time.
  const url = `data:application/typescript,${encodeURIComponent(source + GLUE)}`;
  const worker = new Worker(url, { type: "module" });
  return {
    ask: (request) =>
      new Promise((resolve, reject) => {
        worker.onmessage = (event) => resolve(event.data);
        worker.onerror = (event) => {
          event.preventDefault();
          reject(new Error(event.message));
        };
        worker.postMessage(request);
      }),
    tell(request): void {
      worker.onerror = (event) => event.preventDefault();
      worker.postMessage(request);
    },
    terminate: () => worker.terminate(),
  };
}

/** Ends a thread that may be busy until `idle` settles. A server hears of it, and can end the process. */
export function endThread(
  thread: { terminate(): void },
  idle: Promise<unknown>,
  outlasts: OpenContext["outlasts"],
): void {
  // Once told to end, a thread is no longer heard.
  if (outlasts) outlasts(idle.catch(() => {}).then(() => thread.terminate()));
  else thread.terminate();
}
