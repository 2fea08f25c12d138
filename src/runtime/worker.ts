// Runs blocking work on a worker thread, so that the main thread can still enforce a timeout.
//
// A `*_worker.ts` module exports `handle`, and its caller imports it a second time as text.
// Starting a worker from its file would need permission to read Bridge's own code, which no grant
// includes. Such a module can therefore import only types, `node:` modules and other such modules.

import type { OpenContext } from "../contract/definition.ts";

// Deno never frees the URL that a worker starts from, so that URL must not contain the module.
// A worker starts from this short script, and its first message is the URL of the module to import.
const LOADER = "data:text/javascript," + encodeURIComponent(
  `onmessage = ({ data: url }) => {
  const loading = import(url);
  onmessage = async ({ data }) => postMessage((await loading).handle(data));
};`,
);

export interface Thread<Request, Reply> {
  /** Sends a request and waits for the reply. Requests are handled in order. */
  ask(request: Request): Promise<Reply>;
  /** Sends a request and ignores its result or failure. Do not mix with `ask`. */
  tell(request: Request): void;
  /** Stops the thread once it is idle. Only exiting the process stops a busy thread. */
  terminate(): void;
}

export type ThreadOf<Handle extends (request: never) => unknown> = Thread<
  Parameters<Handle>[0],
  ReturnType<Handle>
>;

// Not a blob URL: Deno caches a compiled file per URL, and a blob URL is new every time.
function moduleUrl(source: string): string {
  return `data:application/typescript,${encodeURIComponent(source)}`;
}

/**
 * Starts a thread. `imports` has the text of each module that `source` imports, by file name
 * without its extension.
 */
export function startThread<Handle extends (request: never) => unknown>(
  source: string,
  imports: Record<string, string> = {},
): ThreadOf<Handle> {
  const linked = Object.entries(imports).reduce(
    // `deno pack` changes the extension.
    (text, [name, module]) =>
      text.replace(new RegExp(`"\\./${name}\\.[jt]s"`), () => `"${moduleUrl(module)}"`),
    source,
  );
  const worker = new Worker(LOADER, { type: "module" });
  worker.postMessage(moduleUrl(linked));
  const pending: PromiseWithResolvers<ReturnType<Handle>>[] = [];
  worker.onmessage = (event) => pending.shift()?.resolve(event.data);
  worker.onerror = (event) => {
    event.preventDefault();
    for (const { reject } of pending.splice(0)) reject(new Error(event.message));
  };
  return {
    async ask(request): Promise<ReturnType<Handle>> {
      worker.postMessage(request);
      pending.push(Promise.withResolvers());
      return await pending.at(-1)!.promise;
    },
    tell: (request) => worker.postMessage(request),
    terminate: () => worker.terminate(),
  };
}

/**
 * Stops a thread that may be busy until `idle` settles. A server is notified through `outlasts`, so
 * that it can kill the process if the thread never finishes.
 */
export function endThread(
  thread: { terminate(): void },
  idle: Promise<unknown>,
  outlasts: OpenContext["outlasts"],
): void {
  // A terminated thread sends no more messages, so `idle` must settle first.
  if (outlasts) outlasts(idle.catch(() => {}).then(() => thread.terminate()));
  else thread.terminate();
}
