// Bridge's version.

/** Must match deno.json, which a packed or bundled Bridge cannot read. */
export const VERSION = "0.3.0";
