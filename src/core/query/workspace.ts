// Bridge's own SQLite databases. One of them keeps unchanged files' tables for later statements.

import type { OpenContext } from "../../contract/definition.ts";
import { LIMITS } from "../../contract/limits.ts";
import type { Call } from "../../contract/provider.ts";
import { quote } from "../../kit/sql/database.ts";
import type { Reply, Request } from "../../kit/sqlite/statement_worker.ts";
import { createThreads, type Session, type Threads } from "../../kit/sqlite/threads.ts";
import { createSlots } from "../../runtime/slots.ts";
import type { ColumnValues } from "./column_values.ts";
import type { TableFacts } from "./table_encoder.ts";
import { STAGING } from "./table_loader.ts";

/** A kept table has a name with this prefix until a statement's source has checked its file. */
export const KEPT_PREFIX = "bridge kept ";

// A thread's memory grows slowly with use, so it is replaced periodically.
const MAX_USES = 500;

export interface LoadedTable {
  name: string;
  facts: TableFacts;
  bytes: number;
  /** What the text of each column means, once a statement has needed that. */
  values: Map<number, ColumnValues>;
}

export class Workspace {
  /** The tables of the current statement. */
  readonly tables: LoadedTable[] = [];
  uses = 0;
  #kept = new Map<string, LoadedTable & { storedAs: string }>();
  #keptCount = 0;

  constructor(readonly threads: Threads, readonly session: Session, public call: Call) {}

  send(request: Request): Promise<Reply> {
    return this.session.send(request, this.call.signal);
  }

  get isEmpty(): boolean {
    return !this.#kept.size;
  }

  kept(name: string): LoadedTable | undefined {
    return this.#kept.get(name);
  }

  /** Makes a kept table available to the current statement. */
  async reuse(name: string): Promise<void> {
    const table = this.#kept.get(name)!;
    await this.send({ exec: `ALTER TABLE ${table.storedAs} RENAME TO ${quote(name)}` });
    this.#kept.delete(name);
    this.tables.push(table);
  }

  async discard(name: string): Promise<void> {
    await this.send({ exec: `DROP TABLE ${this.#kept.get(name)!.storedAs}` });
    this.#kept.delete(name);
  }

  /** Discards kept tables, oldest first, until they and `bytes` more fit the limit. */
  async makeRoom(bytes: number): Promise<void> {
    let total = [...this.#kept.values()].reduce((sum, table) => sum + table.bytes, bytes);
    for (const [name, table] of this.#kept) {
      if (total <= LIMITS.documentBytes) return;
      total -= table.bytes;
      await this.discard(name);
    }
  }

  /** Ends a statement: keeps its tables that have a stamp, and drops the others. */
  async putAway(): Promise<void> {
    const steps = this.tables.splice(0).map((table) => {
      if (!table.facts.stamp) return `DROP TABLE ${quote(table.name)}`;
      const storedAs = quote(KEPT_PREFIX + this.#keptCount++);
      this.#kept.set(table.name, { ...table, storedAs });
      return `ALTER TABLE ${quote(table.name)} RENAME TO ${storedAs}`;
    });
    const indexes = await this.send({
      exec: `DROP TABLE IF EXISTS ${STAGING}`,
      start: { text: "SELECT name FROM sqlite_master WHERE type = 'index'", params: [] },
      fetch: Infinity,
    });
    const drops = indexes.rows!.map(([name]) => `DROP INDEX ${quote(String(name))}`);
    await this.send({ exec: `${[...drops, ...steps].join(";")};`, conversions: [] });
  }

  async close(): Promise<void> {
    await this.session[Symbol.asyncDispose]();
    await this.threads.close();
  }
}

export interface Lease {
  workspace: Workspace;
  /** Whether it is the one that keeps tables. Only that one may load large tables. */
  isMain: boolean;
  /** `isHealthy` is false if SQLite may have run out of memory. */
  release(isHealthy: boolean): Promise<void>;
}

export interface Workspaces {
  /** Whether tables are kept for long enough that unused columns are worth loading. */
  isServing: boolean;
  /** Returns the main workspace. If that is in use, it waits only if `needsMain` is set. */
  borrow(call: Call, needsMain: boolean): Promise<Lease>;
  close(): Promise<void>;
}

/**
 * SQLite's memory limit is shared by all threads, so statements on large tables take turns in the
 * main workspace. Other statements get a temporary one if it is busy.
 */
export function createWorkspaces(
  isServing: boolean,
  outlasts: OpenContext["outlasts"],
): Workspaces {
  // An idle thread would keep a script from exiting.
  const idleMs = isServing ? 300_000 : 1000;
  const takeTurn = createSlots(1);
  let main: Workspace | undefined;
  let [borrowers, isClosed] = [0, false];
  let timer: ReturnType<typeof setTimeout> | undefined;

  async function open(call: Call): Promise<Workspace> {
    const threads = createThreads(":memory:", outlasts);
    return new Workspace(threads, await threads.session(call, true), call);
  }

  async function closeMain(): Promise<void> {
    const closing = main;
    main = undefined;
    await closing?.close();
  }

  async function keeps(workspace: Workspace, isHealthy: boolean): Promise<boolean> {
    if (!isHealthy || isClosed || ++workspace.uses >= MAX_USES) return false;
    return await workspace.putAway().then(() => !workspace.isEmpty && !isClosed, () => false);
  }

  async function borrowMain(call: Call): Promise<Lease> {
    borrowers++;
    let endTurn: (() => void) | undefined;
    function leave(): void {
      endTurn?.();
      if (!--borrowers && main) timer = setTimeout(() => closeMain().catch(() => {}), idleMs);
    }
    async function release(isHealthy: boolean): Promise<void> {
      try {
        if (!await keeps(main!, isHealthy)) await closeMain();
      } finally {
        leave();
      }
    }
    try {
      clearTimeout(timer);
      endTurn = await takeTurn(call.signal);
      (main ??= await open(call)).call = call;
      return { workspace: main, isMain: true, release };
    } catch (error) {
      leave();
      throw error;
    }
  }

  return {
    isServing,
    async borrow(call, needsMain): Promise<Lease> {
      if (needsMain || !borrowers) return await borrowMain(call);
      const workspace = await open(call);
      return { workspace, isMain: false, release: () => workspace.close() };
    },
    async close(): Promise<void> {
      isClosed = true;
      clearTimeout(timer);
      if (!borrowers) await closeMain();
    },
  };
}
