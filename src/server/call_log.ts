// Writes one line to the server's log for each tool call.

import { publicError } from "../contract/failure.ts";
import { redactText } from "../contract/secrets.ts";
import { jsonOf } from "../core/answer_json.ts";
import type { HookedCall } from "../core/hook.ts";
import { isVerb, VERBS } from "../core/verbs.ts";
import { log } from "./log.ts";

function loggable(value: unknown): string | undefined {
  return typeof value === "string" ? redactText(value.slice(0, 512)) : undefined;
}

/** Runs a call and logs its outcome. This is the `CallHook` of a server's engine. */
export async function logCall(
  { verb, args, signal }: HookedCall,
  run: () => Promise<object>,
): Promise<object> {
  const start = performance.now();
  let outcome = "ok";
  let status: unknown;
  try {
    const answer = await run();
    if (isVerb(verb) && VERBS[verb].changes) status = JSON.parse(jsonOf(answer)).status;
    return answer;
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
      status: loggable(status),
      dry_run: args.dry_run === true || undefined,
    });
  }
}
