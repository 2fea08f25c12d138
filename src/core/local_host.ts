// The host that runs providers in this process: it opens them, runs the verbs on them, caches their
// answers and keeps their secrets out of errors.

import type { Project } from "../config/project.ts";
import type { ListArguments, VerbName } from "../contract/arguments.ts";
import type { OpenContext, ProviderDefinition } from "../contract/definition.ts";
import { BridgeError } from "../contract/errors.ts";
import { publicError } from "../contract/failure.ts";
import type { Call, Provider } from "../contract/provider.ts";
import { markLocked } from "../runtime/disk/locked_files.ts";
import { finishesWithin } from "../runtime/waiting.ts";
import type { Cache } from "./cache.ts";
import { describe } from "./describe/describe.ts";
import type { Parsers } from "./documents/parsers.ts";
import type { Host, Task } from "./host.ts";
import { applyLayers } from "./layers.ts";
import { AGE, ls } from "./ls/ls.ts";
import { query, read } from "./read/read.ts";
import { findHits, search } from "./search/search.ts";
import type { VerbContext } from "./verb_context.ts";
import { type AnyVerb, VERBS } from "./verbs.ts";
import { edit } from "./write/edit.ts";
import { remove, write } from "./write/write.ts";

const RUN: Record<AnyVerb, (context: VerbContext, args: never) => Promise<object>> = {
  ls,
  read,
  search,
  describe,
  query,
  write,
  edit,
  delete: remove,
};

const CLOSE_MS = 1500;

export interface LocalHostOptions {
  project: Project;
  types: ProviderDefinition[];
  /** Only a server has one. */
  cache?: Cache;
  /** Hears of work that goes on after its call. */
  outlasts?: OpenContext["outlasts"];
  progress?: OpenContext["progress"];
  /** Its answers are wanted only as compact JSON. */
  asJson?: boolean;
}

type Opened = Pick<VerbContext, "provider" | "definition" | "source"> & { secrets: string[] };

/** Before any provider opens a file, since one provider's folder may hold another's database. */
async function markLockedFiles(project: Project, types: ProviderDefinition[]): Promise<void> {
  await Promise.allSettled(project.names.map(async (name) => {
    const { type } = await project.outline(name);
    const { lockedFiles } = types.find((definition) => definition.type === type)!;
    if (lockedFiles) markLocked(lockedFiles((await project.bind(name)).settings));
  }));
}

export function createLocalHost(options: LocalHostOptions): Host {
  const { project, types, cache, outlasts, progress, asJson } = options;
  const opened = new Map<string, Promise<Opened>>();
  /** A change whose call has timed out may still be clearing up. */
  const changing = new Set<Promise<unknown>>();
  let marking: Promise<void> | undefined;
  let parsing: Promise<Parsers> | undefined;
  let closed = false;
  const parsers = (): Promise<Parsers> =>
    parsing ??= import("./documents/parsers.ts").then((it) => it.createParsers(!!cache, outlasts));

  async function openAnew(name: string): Promise<Opened> {
    const { type, allow } = await project.outline(name);
    const { settings, uri: source, secrets } = await project.bind(name);
    const definition = types.find((definition) => definition.type === type)!;
    await (marking ??= markLockedFiles(project, types));
    const invalidate = (): void => cache?.invalidate(name);
    try {
      const context = { name, allow, source, serving: !!cache, invalidate, outlasts, progress };
      const bare = await definition.open(settings, context);
      const provider = applyLayers(bare, { ...context, definition, secrets }) as Required<Provider>;
      return { provider, definition, source, secrets };
    } catch (error) {
      throw publicError(error, secrets);
    }
  }

  function open(name: string): Promise<Opened> {
    if (closed) throw new BridgeError("provider_error", "This Bridge has been closed");
    let opening = opened.get(name);
    if (!opening) {
      opened.set(name, opening = openAnew(name));
      opening.catch(() => opened.delete(name));
    }
    return opening;
  }

  function runVerb(context: VerbContext, task: Task & { kind: "verb" }): Promise<object> {
    const { from, verb, args, maxBytes, cacheTtl, fresh } = task;
    const fetch = (call: Call): Promise<object> => RUN[verb]({ ...context, call }, args as never);
    if (VERBS[verb].changes) {
      const change = fetch(context.call).finally(() => {
        changing.delete(change);
        // Providers may overlap, so a change to one can outdate any.
        project.names.forEach((name) => cache?.invalidate(name));
      });
      changing.add(change);
      return change;
    }
    const { path = "", since = "" } = args as ListArguments;
    const usual = cache && !AGE.test(since) && context.provider.cacheTtl?.(verb as VerbName, path);
    const seconds = usual && (cacheTtl ?? usual);
    if (!seconds) return RUN[verb]({ ...context, asJson }, args as never);
    const key = JSON.stringify([verb, args]);
    return cache.through({ from, key, seconds, fresh, maxBytes }, context.call, fetch);
  }

  return {
    async run(task, call, onRead): Promise<object> {
      const { from, maxBytes } = task;
      const { secrets, provider, definition, source } = await open(from);
      const context = {
        provider,
        definition,
        source,
        from,
        maxBytes,
        call,
        onRead,
        outlasts,
        parsers,
      };
      try {
        if (task.kind === "verb") return await runVerb(context, task);
        if (task.kind === "hits") {
          return await findHits(context, task.args, task.after, task.withNames);
        }
        return await provider.status(call);
      } catch (error) {
        throw publicError(error, secrets);
      }
    },

    retire(name): void {
      opened.get(name)?.then(({ provider }) => provider.close?.()).catch(() => {});
      opened.delete(name);
      cache?.invalidate(name);
    },

    async close(): Promise<void> {
      closed = true;
      if (changing.size) await finishesWithin(Promise.allSettled(changing), CLOSE_MS);
      const closing = [...opened.values()].map(async (one) => (await one).provider.close?.());
      opened.clear();
      if (parsing) closing.push(parsing.then(({ close }) => close()));
      await finishesWithin(Promise.allSettled(closing), CLOSE_MS);
    },
  };
}
