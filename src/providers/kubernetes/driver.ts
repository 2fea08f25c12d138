// Implements the kubernetes provider's verbs.

import type { OpenContext } from "../../contract/definition.ts";
import type { Call, Provider, Reading, Stream } from "../../contract/provider.ts";
import type { Entry, JsonObject } from "../../contract/values.ts";
import { cleanPath, isADirectory } from "../../kit/files/paths.ts";
import { statusOf } from "../../kit/http/client.ts";
import { isUnencrypted } from "../../kit/http/url.ts";
import type { Hits } from "../../kit/logs/search.ts";
import { connect } from "./api.ts";
import { describeKind, describeObject } from "./describe.ts";
import { discoverCore } from "./discovery.ts";
import { kindsOf, PODS } from "./kinds.ts";
import { listLogs, listObjects, listRoot, objectEntry, updatedAt } from "./list.ts";
import { chosenContainers, readLogs } from "./logs.ts";
import { mask, maskedKeysNotice } from "./mask.ts";
import { objectsOf } from "./objects.ts";
import { type KubernetesPath, parsePath } from "./paths.ts";
import { readRows } from "./rows.ts";
import { search } from "./search.ts";
import type { KubernetesSettings } from "./settings.ts";

const CACHE_SECONDS = 5;

export function openKubernetes(
  settings: KubernetesSettings,
  { name: from, source }: OpenContext,
): Provider {
  const { server, namespace, token, tokenFile } = settings;
  const api = connect(settings);
  const kinds = kindsOf(api, from);
  const objects = objectsOf(api, from);
  const targetOf = (path: string, call: Call): Promise<KubernetesPath> =>
    parsePath(path, kinds, from, call);

  return {
    async status(call) {
      // The version endpoint is public, so use discovery to test the credentials.
      await discoverCore(api, call);
      const { gitVersion } = await api.get<{ gitVersion: string }>({ segments: ["version"] }, call);
      await objects.checkNamespace(call);
      const warnings = (token || tokenFile) && isUnencrypted(server)
        ? ["The token is sent over the network unencrypted."]
        : [];
      await objects.pages(PODS, { form: "metadata", expected: 1 }, call).next().catch((error) => {
        if (statusOf(error) !== 403) throw error;
        warnings.push(`Cannot list pods. ${error.suggestion}`);
      });
      return {
        message: `Connected to ${source} at ${server} (Kubernetes ${gitVersion})`,
        warnings,
      };
    },

    async ls(request, call): Promise<Entry[] | Stream<Entry>> {
      const { kind, name, log } = await targetOf(request.path, call);
      if (!kind) return listRoot(objects, await kinds.catalog(call), request, call);
      if (!name) return listObjects(objects, kind, request, call);
      const object = await objects.get(kind, name, call);
      return kind.path === PODS.path ? listLogs(object, log) : [objectEntry(kind, object)];
    },

    async read(request, call): Promise<Reading> {
      const { kind, name, log } = await targetOf(request.path, call);
      if (!kind) throw isADirectory(from, "");
      if (!name) return await readRows(objects, kind, request, call);
      const object = await objects.get(kind, name, call);
      if (log) return await readLogs(api, object, log, request, call);
      const { creationTimestamp, resourceVersion } = object.metadata;
      const record = mask(object).object;
      const notice = maskedKeysNotice(object, record);
      return {
        kind: "record",
        record,
        key: ["apiVersion", "kind"],
        metadata: {
          path: `${kind.path}/${name}`,
          version: resourceVersion,
          created_at: creationTimestamp,
          updated_at: updatedAt(object),
          ...notice && { notice },
        },
      };
    },

    async *search(request, call): Hits {
      yield* search(api, objects, await targetOf(request.path, call), request, call);
    },

    async describe({ path }, call): Promise<JsonObject> {
      const { kind, name, log } = await targetOf(path, call);
      if (!kind) {
        const { kinds: all, unavailable } = await kinds.catalog(call);
        return {
          namespace,
          server,
          ...unavailable.length > 0 &&
            { notice: `API groups ${unavailable.join(", ")} are unavailable.` },
          kinds: all.filter(({ namespaced }) => namespaced).map(({ path }) => path),
        };
      }
      if (!name) return await describeKind(objects, kind, call);
      const object = await objects.get(kind, name, call);
      if (log) chosenContainers(object, log.container);
      return await describeObject(objects, kinds, kind, object, from, call);
    },

    cacheTtl(verb, path): number {
      const readsLogs = verb === "search" || cleanPath(path).split("/").length > 2;
      return readsLogs ? 0 : CACHE_SECONDS;
    },

    close: api.close,
  };
}
