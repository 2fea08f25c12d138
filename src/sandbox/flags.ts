// Converts a grant to Deno permission flags.

import type { Grant } from "../contract/values.ts";

/** A grant, plus the extra rules for Bridge's own processes. */
export interface ProcessGrant extends Grant {
  /** Paths that stay read-only, even inside a writable folder. */
  protect: string[];
  /** Paths that can be neither read nor written, even inside a granted folder. */
  conceal?: string[];
  /** The compartment scripts that a server's front process may run. */
  run?: string[];
}

export interface DenoFlags {
  flags: string[];
  /** The permission set that `flags` selects, for a deno.json. */
  set?: Record<string, unknown>;
}

const SET_NAME = "bridge";

/**
 * Converts permission lists to flags. Deno splits flag values at commas and has no escape, so
 * "/x,/tmp" would grant /tmp. A list that contains a comma goes into a permission set instead.
 */
export function listFlags(
  lists: Record<string, string[]>,
  denied: Record<string, string[]> = {},
): DenoFlags {
  const flags: string[] = [];
  const set: Record<string, unknown> = {};
  for (const [kind, allow] of Object.entries(lists)) {
    // Skip empty lists, because a flag without a value grants everything.
    if (!allow.length) continue;
    const deny = denied[kind] ?? [];
    if ([...allow, ...deny].some((item) => item.includes(","))) {
      set[kind] = deny.length ? { allow, deny } : allow;
    } else flags.push(`--allow-${kind}=${allow}`, ...deny.length ? [`--deny-${kind}=${deny}`] : []);
  }
  return Object.keys(set).length
    ? { flags: [...flags, `--permission-set=${SET_NAME}`], set }
    : { flags };
}

export function denoFlags(grant: ProcessGrant): DenoFlags {
  const { read, write, net, env, protect, conceal = [], run = [] } = grant;
  const denied = { read: conceal, write: [...protect, ...conceal] };
  const { flags, set } = listFlags({ read, write, net, env, run }, denied);
  // With --ignore-env, other variables read as unset rather than throw. Drivers probe for many.
  return { flags: [...flags, "--ignore-env", "--no-prompt"], set };
}

/** Returns the text of a deno.json that defines a permission set. */
export function permissionSetConfig(set: DenoFlags["set"], more: object = {}): string {
  return `${JSON.stringify({ lock: false, ...more, permissions: { [SET_NAME]: set } }, null, 2)}\n`;
}
