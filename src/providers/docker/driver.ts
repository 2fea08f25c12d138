// Implements the docker provider's verbs.

import type { OpenContext } from "../../contract/definition.ts";
import type { Call, Provider, Reading } from "../../contract/provider.ts";
import type { Entry, JsonObject } from "../../contract/values.ts";
import { isADirectory } from "../../kit/files/paths.ts";
import { isUnencrypted } from "../../kit/http/url.ts";
import type { LogScan } from "../../kit/logs/lines.ts";
import { logReading, logWindow } from "../../kit/logs/read.ts";
import type { Hits } from "../../kit/logs/search.ts";
import { connect } from "./api.ts";
import { containersOf, type Summary, SUMMARY_COLUMNS } from "./containers.ts";
import { logScan } from "./logs.ts";
import { maskContainer } from "./mask.ts";
import { type DockerPath, logsPath, parsePath } from "./paths.ts";
import { searchContainers } from "./search.ts";
import type { DockerSettings } from "./settings.ts";

const CACHE_SECONDS = 10;
const PROJECT_COLUMNS = ["name", "services", "containers", "running"];

function containerEntry({ name, state, image, service }: Summary): Entry {
  const path = `containers/${name}`;
  return { name, path, entry_type: "container", state, image, ...(service && { service }) };
}

export function openDocker(
  settings: DockerSettings,
  { name: from, source }: OpenContext,
): Provider {
  const api = connect(settings);
  const containers = containersOf(api, from);

  const openLog = async (name: string, call: Call): Promise<LogScan> =>
    logScan(api, await containers.inspect(name, call), call);

  /** Lists the containers that a path covers. */
  async function members(target: DockerPath, call: Call): Promise<Summary[]> {
    if (target.kind === "project") return await containers.inProject(target.name, call);
    const only = "name" in target ? await containers.inspect(target.name, call) : undefined;
    return (await containers.list(call)).filter(({ id, project }) =>
      only ? only.Id.startsWith(id) : target.kind !== "services" || project
    );
  }

  return {
    async status(call) {
      const { engine, api: version } = await api.negotiate(call);
      const exposed = !settings.socket && isUnencrypted(`http://${settings.address}`);
      return {
        message: `Connected to ${source} (Docker ${engine}, API ${version})`,
        warnings: exposed ? ["The connection uses TCP without TLS or authentication."] : [],
      };
    },

    async ls({ path }, call): Promise<Entry[]> {
      const target = parsePath(path, from);
      switch (target.kind) {
        case "root":
          return ["containers", "services"]
            .map((name) => ({ name, path: name, entry_type: "directory" }));
        case "services":
          return (await containers.projects(call)).map(({ name, ...more }) => (
            { name, path: `services/${name}`, entry_type: "project", ...more }
          ));
        case "container":
        case "logs":
          await containers.inspect(target.name, call);
          return [{ name: "logs", path: logsPath(target.name), entry_type: "file" }];
        default:
          return (await members(target, call)).map(containerEntry);
      }
    },

    async read(request, call): Promise<Reading> {
      const target = parsePath(request.path, from);
      switch (target.kind) {
        case "root":
          throw isADirectory(from, "");
        case "logs": {
          const window = await logWindow(await openLog(target.name, call), request);
          return logReading(window, logsPath(target.name));
        }
        case "container": {
          const { record, notice } = maskContainer(await containers.inspect(target.name, call));
          return {
            kind: "record",
            record,
            key: ["Id", "Name"],
            ...notice && { metadata: { notice } },
          };
        }
        case "services": {
          const rows = await containers.projects(call);
          return { kind: "rows", rows, columns: PROJECT_COLUMNS, key: ["name"] };
        }
        default: {
          const rows = await members(target, call);
          return { kind: "rows", rows, columns: SUMMARY_COLUMNS, key: ["name"] };
        }
      }
    },

    async *search(request, call): Hits {
      const target = parsePath(request.path, from);
      const names = (await members(target, call)).map(({ name }) => name);
      yield* searchContainers(target, names, (name) => openLog(name, call), request);
    },

    async describe({ path }, call): Promise<JsonObject> {
      const target = parsePath(path, from);
      if (target.kind === "services") return { projects: await containers.projects(call) };
      const found = await members(target, call);
      if (target.kind === "container" || target.kind === "logs") {
        return { ...found[0], logs: logsPath(target.name) };
      }
      return {
        containers: found.map(({ name, state, image, project, service }) => (
          { name, state, image, ...(project && { project, service }) }
        )),
      };
    },

    cacheTtl(verb, path): number {
      const readsLogs = verb === "search" ||
        (verb === "read" && parsePath(path, from).kind === "logs");
      return readsLogs ? 0 : CACHE_SECONDS;
    },

    close: api.close,
  };
}
