// Stores the steps of a change and their previous content in the audit folder, and reads them back.

import { join, relative } from "node:path";
import type { Binding, Project } from "../../config/project.ts";
import { BridgeError } from "../../contract/errors.ts";
import { messageOf, sandboxDenial } from "../../contract/failure.ts";
import type { ChangeStep, ItemState, Journal } from "../../contract/journal.ts";
import { isObject } from "../../contract/json.ts";
import { LIMITS, tooLarge } from "../../contract/limits.ts";
import { ignoreMissing } from "../../runtime/disk/paths.ts";
import { orUndefined } from "../../runtime/or_undefined.ts";
import { writeAll } from "../../runtime/write_all.ts";
import { appendLine, changesFolder, dateOf, syncFolder } from "./folder.ts";
import { timeOfId } from "./record.ts";

export interface SavedStep extends ChangeStep {
  index: number;
  time: string;
  from: string;
  /** What the provider pointed to. See `targetOf`. */
  target: string;
  /** The number of the file with the previous content. Omitted if that is empty. */
  content?: number;
  /** In an undo, the state that was to be restored. A trigger can make `after` differ from it. */
  intended?: ItemState | null;
}

/** The steps of one call. */
export interface StepWriter {
  /** Returns the journal for one provider call. Its steps follow those of the earlier ones. */
  journal(from: string, extra?: Pick<SavedStep, "intended">): Journal;
  /** Stops accepting steps, and returns those that were saved. */
  finish(): Promise<SavedStep[]>;
  /** Removes the files of a call that is certain to have changed nothing. */
  discard(): Promise<void>;
}

/**
 * Describes what a provider points to. A local path is relative to the audit folder, so that it
 * stays the same when the project is moved.
 */
export function targetOf({ uri, grant, servesFiles }: Binding, folder: string): string {
  const [path] = grant.read;
  if (!path || (grant.net.length && !servesFiles)) return `${uri} at ${grant.net.join(", ")}`;
  return relative(folder, path).replaceAll("\\", "/");
}

function folderOf(folder: string, id: string): string {
  return changesFolder(folder, dateOf(timeOfId(id)!));
}

function stepsFile(folder: string, id: string): string {
  return join(folderOf(folder, id), `${id}.jsonl`);
}

export function contentFile(folder: string, id: string, content: number): string {
  return join(folderOf(folder, id), `${id}.${Number(content)}`);
}

/** Converts a failure to write to the audit folder to the error that the caller gets. */
export function auditError(error: unknown): BridgeError {
  if (error instanceof BridgeError) return error;
  const denial = sandboxDenial(error);
  return new BridgeError(
    denial?.code ?? "io_error",
    `The call was refused, because the audit folder cannot be written. ${
      messageOf(denial ?? error)
    }`,
    { suggestion: "Ask the owner to check the audit folder's permissions and free space." },
  );
}

/** Keeps the last step with each index, in order. */
function latestSteps(steps: SavedStep[]): SavedStep[] {
  return [...new Map(steps.map((step) => [step.index, step])).values()]
    .sort((a, b) => a.index - b.index);
}

export function createStepWriter(project: Project, folder: string, id: string): StepWriter {
  const saved: SavedStep[] = [];
  let contentFiles = 0;
  let isFinished = false;
  let pending: Promise<unknown> = Promise.resolve();

  /** Runs one operation at a time. A call that has timed out must not go on to make its change. */
  function enqueue(work: () => Promise<void>): Promise<void> {
    if (isFinished) return Promise.reject(new BridgeError("timeout", "The call has ended"));
    const done = pending.then(async () => {
      Deno.mkdirSync(folderOf(folder, id), { recursive: true, mode: 0o700 });
      await work();
    }).catch((error) => Promise.reject(auditError(error)));
    pending = done.catch(() => {});
    return done;
  }

  function journal(from: string, extra?: Pick<SavedStep, "intended">): Journal {
    const firstIndex = (saved.at(-1)?.index ?? -1) + 1;
    let content: number | undefined;
    let size = 0;

    async function write(bytes: Uint8Array, offset: number): Promise<void> {
      if (!offset) [content, size] = [++contentFiles, 0];
      if ((size += bytes.length) > LIMITS.savedBytes) {
        throw tooLarge("The previous content", LIMITS.savedBytes);
      }
      const options = { append: true, create: !offset, mode: 0o600 };
      using file = await Deno.open(contentFile(folder, id, content!), options);
      await writeAll(file, bytes);
    }

    async function commit(step: ChangeStep): Promise<void> {
      const target = targetOf(await project.bind(from), folder);
      const number = step.before?.size ? content : undefined;
      if (number) {
        const file = await Deno.open(contentFile(folder, id, number), { write: true });
        await file.syncData().finally(() => file.close());
      }
      const time = Date.now();
      const line: SavedStep = {
        ...step,
        index: firstIndex + (step.index ?? 0),
        time: new Date(time).toISOString(),
        from,
        target,
        content: number,
        intended: extra?.intended,
      };
      await appendLine(stepsFile(folder, id), line, true);
      await Promise.all([syncFolder(folderOf(folder, id)), syncFolder(folder)]);
      saved.push(line);
      // The provider has the item locked, so this gives its next change a later time.
      if (Date.now() === time) await new Promise((resolve) => setTimeout(resolve, 1));
    }

    return {
      write: (bytes, offset) => enqueue(() => write(bytes, offset)),
      commit: (step) => enqueue(() => commit(step)),
    };
  }

  return {
    journal,
    async finish(): Promise<SavedStep[]> {
      isFinished = true;
      await pending;
      return latestSteps(saved);
    },
    async discard(): Promise<void> {
      await Deno.remove(stepsFile(folder, id)).catch(() => {});
      for (let number = 1; number <= contentFiles; number++) {
        await Deno.remove(contentFile(folder, id, number)).catch(() => {});
      }
    },
  };
}

/** Reads a call's steps. A line that a crash cut short is skipped: its change was never made. */
export async function readSteps(folder: string, id: string): Promise<SavedStep[]> {
  const text = await Deno.readTextFile(stepsFile(folder, id)).catch(ignoreMissing) ?? "";
  const lines = text.split("\n").map((line) => orUndefined(() => JSON.parse(line)));
  return latestSteps(lines.filter(isObject) as unknown as SavedStep[]);
}

export function isUndoable(steps: SavedStep[]): boolean {
  return steps.some(({ irreversible }) => !irreversible);
}
