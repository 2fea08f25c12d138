// Writes one line to the server's log for each tool call.

import { publicError } from "../contract/failure.ts";
import { redactText } from "../contract/secrets.ts";
import { log } from "./log.ts";

interface LoggedCall {
  verb: string;
  args: { from?: unknown; path?: unknown };
  signal?: AbortSignal;
}

function loggable(value: unknown): string | undefined {
  return typeof value === "string" ? redactText(value.slice(0, 512)) : undefined;
}

/** Runs a call and logs its outcome. This is the `CallHook` of a server's engine. */
export async function logCall<T>(
  { verb, args, signal }: LoggedCall,
  run: () => Promise<T>,
): Promise<T> {
  const start = performance.now();
  let outcome = "ok";
  try {
    return await run();
  } catch (error) {
    outcome = signal?.aborted ? "cancelled" : publicError(error).code;
    throw error;
  } finally {
    log("call", {
      verb: loggable(verb),
      provider: loggable(args.from),
      path: loggable(args.path),
      elapsed_ms: Math.round((performance.now() - start) * 10) / 10,
      outcome,
    });
  }
}
