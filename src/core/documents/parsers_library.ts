// Locates the parsers' code. An install replaces this module with one that has the same exports.

import type { parse } from "../../content/documents/parse.ts";

/** The bundled code of the parser thread. */
export const bundled: string | undefined = undefined;

/** Loads the parsers on this thread, for a process that cannot read its code to start a worker. */
export async function loadHere(): Promise<typeof parse> {
  return (await import("../../content/documents/parse.ts")).parse;
}
