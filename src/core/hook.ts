// The hook around each call, through which the server's log and the audit log see it.

import type { Journal } from "../contract/journal.ts";

/** Where a call came from. */
export interface Caller {
  via: "cli" | "mcp" | "http" | "library";
  /** The command's name, or the name that a client reports. */
  client?: string;
}

export interface HookedCall {
  /** A verb or `status`. In an invalid call, any text. */
  verb: string;
  args: { from?: unknown; path?: unknown; dry_run?: unknown };
  signal?: AbortSignal;
  caller?: Caller;
  /** Set if the call was rejected before it reached the engine. */
  invalid?: boolean;
}

/** Wraps each call. It must call `run` once, or throw. */
export type CallHook = (
  call: HookedCall,
  run: (journal?: Journal) => Promise<object>,
) => Promise<object>;

/** Passes a call that failed before it reached the engine through the hook, and rejects. */
export async function rejectCall(
  hook: CallHook | undefined,
  call: HookedCall,
  error: unknown,
): Promise<never> {
  await hook?.({ ...call, invalid: true }, () => Promise.reject(error));
  throw error;
}
