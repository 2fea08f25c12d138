// Runs the server's front process on stdio or HTTP, and applies config changes while it runs.

import { watchConfig } from "../config/follow.ts";
import type { Project } from "../config/project.ts";
import type { ProviderDefinition } from "../contract/definition.ts";
import { deserializeError, type ErrorDocument } from "../contract/errors.ts";
import { DEFAULTS } from "../contract/limits.ts";
import { summarizeProviders } from "../core/describe/all_providers.ts";
import { createEngine, type Engine } from "../core/engine.ts";
import type { CallHook } from "../core/hook.ts";
import type { Host } from "../core/host.ts";
import { createReadTracker } from "../core/write/read_tracker.ts";
import type { Listen } from "../sandbox/channel.ts";
import { containUncaughtErrors } from "../sandbox/stray_errors.ts";
import { logCall } from "./call_log.ts";
import { createCompartmentHost } from "./compartments/host.ts";
import { flushLog, log } from "./log.ts";
import type { ServerSettings } from "./settings.ts";
import { createTools, type Tools } from "./tools.ts";

export interface ServeOptions extends ServerSettings {
  /** The project as resolved at startup. */
  project: Project;
  types: ProviderDefinition[];
  timeout: number;
  /** Reads stdin. Not set for HTTP. */
  listen?: Listen;
  /** Stops the server once the calls in flight have finished. */
  drain: AbortSignal;
  /** Cancels the calls in flight too. */
  abandon?: AbortSignal;
}

async function hostFor(project: Project, { types, scripts }: ServeOptions): Promise<Host> {
  if (scripts) return createCompartmentHost({ project, types, scripts, serving: true });
  log("one_process", {
    message: "Cannot start a process per provider, so all share this process and its grant.",
  });
  const [{ createLocalHost }, { createCache }] = await Promise.all([
    import("../core/local_host.ts"),
    import("../core/cache.ts"),
  ]);
  return createLocalHost({ project, types, cache: createCache() });
}

async function hookFor(project: Project, { types, http }: ServeOptions): Promise<CallHook> {
  if (!project.audit) return logCall;
  const { createAuditor } = await import("../core/audit/auditor.ts");
  const secrets = http?.token ? [http.token] : [];
  const { hook } = createAuditor({ project, types, secrets, caller: { via: "http" } });
  return (call, run) => logCall(call, () => hook(call, run));
}

/** Returns each provider's `allow` as a string, or undefined if its entry fails to load. */
async function allowLists(project: Project): Promise<Map<string, string | undefined>> {
  const allowOf = (name: string): Promise<string | undefined> =>
    Promise.try(project.outline, name).then(({ allow }) => allow.join(), () => undefined);
  return new Map(await Promise.all(project.names.map(async (n) => [n, await allowOf(n)] as const)));
}

/** Returns tools that fail every call with the error from loading the config. */
function failingTools(error: ErrorDocument): Tools {
  const suggestion = `${error.suggestion ?? ""} Fix the config, then restart the server.`.trim();
  const fail = (): Promise<never> => Promise.reject(deserializeError({ ...error, suggestion }));
  const call: Engine["call"] = (verb, args) => logCall({ verb, args }, fail);
  const tools = createTools({ call }, logCall, []);
  tools.instructions = `Bridge could not load its config. ${error.message}. ${suggestion}`;
  return tools;
}

export async function serve(options: ServeOptions): Promise<void> {
  const { baseline, http, types, timeout, listen, drain, abandon } = options;
  containUncaughtErrors((code) => log("error", { code }));
  const onStdio = async (tools: Tools): Promise<void> =>
    await (await import("./stdio.ts")).serveOnStdio(tools, listen!, drain);
  if ("error" in baseline) return await onStdio(failingTools(baseline.error)).finally(flushLog);
  let updating = Promise.resolve();
  using project = watchConfig(
    options.project,
    baseline,
    types,
    () => void (updating = updating.then(update)),
  );
  const host = await hostFor(project, options);
  const hook = await hookFor(project, options);
  const engine = createEngine({
    project,
    types,
    timeout,
    host,
    maxBytes: DEFAULTS.serverMaxBytes,
    // HTTP has many clients and possibly replicas, so reads cannot be attributed to a client.
    readTracker: http ? undefined : createReadTracker(),
    hook,
  });
  const tools = createTools(engine, hook, await summarizeProviders(project, types), abandon);
  let allowed = await allowLists(project);

  /** Applies a config change. A provider whose `allow` changed loses its connections and grant. */
  async function update(): Promise<void> {
    const now = await allowLists(project);
    for (const [name, allow] of allowed) if (now.get(name) !== allow) host.retire(name);
    allowed = now;
    const providers = await summarizeProviders(project, types);
    const refused = providers.filter(({ error }) => error).map(({ name }) => name);
    log("config_changed", { providers: project.names, refused });
    tools.update(providers);
  }

  try {
    if (!http) return await onStdio(tools);
    const [{ serveOnHttp }, { createRoutes }] = await Promise.all([
      import("./http.ts"),
      import("./routes.ts"),
    ]);
    await serveOnHttp(tools, createRoutes(tools, engine, project, http), http, drain);
  } finally {
    await engine.close();
    await flushLog();
  }
}
