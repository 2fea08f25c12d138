// Input limits and default budgets.

import { BridgeError } from "./errors.ts";

const MiB = 1024 * 1024;

export const LIMITS = {
  configBytes: MiB,
  requestBytes: 16 * MiB,
  writeBytes: 1024 * MiB,
  editBytes: 64 * MiB,
  documentBytes: 256 * MiB,
  /** The previous content that is saved for one change. */
  savedBytes: 256 * MiB,
  statementBytes: MiB,
  pageRows: 1_000_000,
  jsonDepth: 512,
} as const;

export const DEFAULTS = {
  timeoutSeconds: 30,
  maxBytes: 64 * MiB,
  /**
   * The page size for large files, and the maximum diff size. Both use several times it in memory.
   */
  pageBytes: 4 * MiB,
  serverMaxBytes: 40_000,
  rows: 100,
  hits: 50,
  /** The hits of a search with `count`, which are much smaller. */
  counts: 1000,
  auditDays: 30,
} as const;

export function tooLarge(what: string, limit: number): BridgeError {
  const mib = limit / MiB;
  const size = mib >= 1024 ? `${mib / 1024} GiB` : `${mib} MiB`;
  return new BridgeError("limit_exceeded", `${what} is over the limit of ${size}`);
}
