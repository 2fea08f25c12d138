// The host that runs providers in this process. It opens them, runs verbs on them, caches their
// results and masks their secrets in errors.

import { definitionOf } from "../config/entry.ts";
import type { Project } from "../config/project.ts";
import type { ListArguments, SearchArguments, VerbName } from "../contract/arguments.ts";
import type { OpenContext, ProviderDefinition } from "../contract/definition.ts";
import { providerError } from "../contract/errors.ts";
import { publicError } from "../contract/failure.ts";
import type { Call } from "../contract/provider.ts";
import { localeOption } from "../kit/options.ts";
import { markLocked } from "../runtime/disk/locked_files.ts";
import { finishesWithin } from "../runtime/waiting.ts";
import type { Cache } from "./cache.ts";
import { describe } from "./describe/describe.ts";
import type { Parsers } from "./documents/parsers.ts";
import type { Host, Task } from "./host.ts";
import { applyLayers } from "./layers.ts";
import { ls } from "./ls/ls.ts";
import type { Workspaces } from "./query/workspace.ts";
import { query, read } from "./read/read.ts";
import { findHits, search } from "./search/search.ts";
import { RELATIVE_AGE } from "./since.ts";
import type { VerbContext } from "./verb_context.ts";
import { type AnyVerb, VERBS } from "./verbs.ts";
import { edit } from "./write/edit.ts";
import { move, remove, write } from "./write/write.ts";

const RUN: Record<AnyVerb, (context: VerbContext, args: never) => Promise<object>> = {
  ls,
  read,
  search,
  describe,
  query,
  write,
  edit,
  delete: remove,
  move,
};

const CLOSE_TIMEOUT_MS = 1500;

export interface LocalHostOptions {
  project: Project;
  types: ProviderDefinition[];
  /** Set only by a server. */
  cache?: Cache;
  /** Called with work that is still running after its call has ended. */
  outlasts?: OpenContext["outlasts"];
  progress?: OpenContext["progress"];
  /** The caller needs only compact JSON, so results may be a `SerializedResult`. */
  asJson?: boolean;
  /** The process runs only one provider, which may therefore be a plug-in. */
  isCompartment?: boolean;
}

export interface LocalHost extends Host {
  /** Runs `work` on an open provider, without any check of `allow`. Masks secrets in its errors. */
  withProvider<T>(
    name: string,
    work: (provider: VerbContext["provider"]) => Promise<T>,
  ): Promise<T>;
}

type OpenProvider = Pick<VerbContext, "provider" | "definition" | "source" | "locale"> & {
  secrets: string[];
};

/**
 * Registers the files that drivers lock. This must run before any provider opens a file, because
 * one provider's folder may contain another's database.
 */
async function markLockedFiles(project: Project, types: ProviderDefinition[]): Promise<void> {
  await Promise.allSettled(project.names.map(async (name) => {
    const { lockedFiles } = definitionOf(types, await project.outline(name));
    if (lockedFiles) markLocked(lockedFiles((await project.bind(name)).settings));
  }));
}

export function createLocalHost(options: LocalHostOptions): LocalHost {
  const { project, types, cache, outlasts, progress, asJson } = options;
  const opened = new Map<string, Promise<OpenProvider>>();
  /** Changes in progress. One whose call has timed out may still be cleaning up. */
  const changing = new Set<Promise<unknown>>();
  let marking: Promise<void> | undefined;
  let parsing: Promise<Parsers> | undefined;
  let querying: Promise<Workspaces> | undefined;
  let closed = false;
  const parsers = (): Promise<Parsers> =>
    parsing ??= import("./documents/parsers.ts").then((it) => it.createParsers(!!cache, outlasts));
  const workspaces = (): Promise<Workspaces> =>
    querying ??= import("./query/workspace.ts").then((it) =>
      it.createWorkspaces(!!cache, outlasts)
    );

  async function openProvider(name: string): Promise<OpenProvider> {
    const outline = await project.outline(name);
    const { settings, uri: source, expanded, ...binding } = await project.bind(name);
    const { allow } = outline;
    const definition = definitionOf(types, outline);
    const secrets = [...binding.secrets];
    const plugin = options.isCompartment && outline.plugin && {
      bundle: outline.plugin.bundle,
      addSecrets: (more: string[]): void => void secrets.push(...more),
    };
    await (marking ??= markLockedFiles(project, types));
    const invalidate = (): void => cache?.invalidate(name);
    try {
      const context = { name, allow, source, serving: !!cache, invalidate, outlasts, progress };
      const bare = await definition.open(settings, plugin ? { ...context, plugin } : context);
      const provider = applyLayers(bare, {
        ...context,
        definition,
        secrets,
      }) as OpenProvider["provider"];
      // A custom type's option of this name may mean something else.
      const locale = definition.options?.locale === localeOption ? expanded.locale : undefined;
      return { provider, definition, source, locale: locale as string | undefined, secrets };
    } catch (error) {
      throw publicError(error, secrets);
    }
  }

  function open(name: string): Promise<OpenProvider> {
    if (closed) throw providerError("This Bridge has been closed");
    let opening = opened.get(name);
    if (!opening) {
      opened.set(name, opening = openProvider(name));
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
        // Providers may overlap, so a change to one can make any cached result stale.
        project.names.forEach((name) => cache?.invalidate(name));
      });
      changing.add(change);
      return change;
    }
    const { path = "", since = "", ranked } = args as ListArguments & SearchArguments;
    const defaultTtl = cache && !ranked && !RELATIVE_AGE.test(since) &&
      context.provider.cacheTtl?.(verb as VerbName, path);
    const seconds = defaultTtl && (cacheTtl ?? defaultTtl);
    if (!seconds) return RUN[verb]({ ...context, asJson }, args as never);
    const key = JSON.stringify([verb, args]);
    return cache.through({ from, key, seconds, fresh, maxBytes }, context.call, fetch);
  }

  return {
    async run(task, call, onRead): Promise<object> {
      const { from, maxBytes } = task;
      if (task.kind === "join") {
        const { runJoin } = await import("./query/join.ts");
        return await runJoin({ maxBytes, call }, await workspaces(), task.args, task.tables);
      }
      const { secrets, ...instance } = await open(from);
      const context = { ...instance, from, maxBytes, call, onRead, outlasts, parsers, workspaces };
      try {
        if (task.kind === "verb") return await runVerb(context, task);
        if (task.kind === "hits") {
          return await findHits(context, task.args, task.after, task.withNames);
        }
        if (task.kind === "table") {
          return await (await import("./query/join.ts")).exportTable(
            context,
            task.source,
            task.args,
          );
        }
        return await context.provider.status(call);
      } catch (error) {
        throw publicError(error, secrets);
      }
    },

    async withProvider(name, work) {
      const { provider, secrets } = await open(name);
      const change = work(provider).finally(() => changing.delete(change));
      changing.add(change);
      return await change.catch((error) => Promise.reject(publicError(error, secrets)));
    },

    retire(name): void {
      opened.get(name)?.then(({ provider }) => provider.close?.()).catch(() => {});
      opened.delete(name);
      cache?.invalidate(name);
    },

    async close(): Promise<void> {
      closed = true;
      if (changing.size) await finishesWithin(Promise.allSettled(changing), CLOSE_TIMEOUT_MS);
      const closing = [...opened.values()].map(async (one) => (await one).provider.close?.());
      opened.clear();
      if (parsing) closing.push(parsing.then(({ close }) => close()));
      if (querying) closing.push(querying.then(({ close }) => close()));
      await finishesWithin(Promise.allSettled(closing), CLOSE_TIMEOUT_MS);
    },
  };
}
