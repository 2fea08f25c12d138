// Asks the server which kinds of object it has.

import { providerError } from "../../contract/errors.ts";
import type { Call } from "../../contract/provider.ts";
import { createSlots } from "../../runtime/slots.ts";
import { isRefusal, type KubernetesApi } from "./api.ts";

// Kubernetes 1.27 and later return all groups in one response. Older servers need one request each.
const AGGREGATED = ["v2", "v2beta1"].map((v) =>
  `g=apidiscovery.k8s.io;v=${v};as=APIGroupDiscoveryList`
);
const MAX_CONCURRENT_REQUESTS = 16;

export interface Resource {
  plural: string;
  /** Empty for the core group. */
  group: string;
  version: string;
  /** As written in objects, such as `Deployment`. */
  kind: string;
  shortNames: string[];
  namespaced: boolean;
}

export interface Discovered {
  /** The listable resources, each in its preferred version. */
  resources: Resource[];
  /** The groups that did not respond, as `group/version`. */
  unavailable: string[];
}

type Details = { verbs?: string[]; shortNames?: string[] };

interface ResourceList {
  resources?: (Details & { name: string; kind: string; namespaced: boolean })[];
}

interface GroupList {
  groups?: { name: string; versions: { version: string }[] }[];
  items?: {
    metadata: { name: string };
    versions?: {
      version: string;
      freshness?: string;
      resources?:
        (Details & { resource: string; responseKind?: { kind: string }; scope: string })[];
    }[];
  }[];
}

function resourcesIn({ resources }: ResourceList, group: string, version: string): Resource[] {
  return (resources ?? []).filter(({ name, verbs }) =>
    !name.includes("/") && verbs?.includes("list")
  )
    .map(({ name: plural, kind, namespaced, shortNames }) => (
      { plural, group, version, kind, namespaced, shortNames: shortNames ?? [] }
    ));
}

export async function discoverCore(api: KubernetesApi, call: Call): Promise<Resource[]> {
  const list = await api.get<ResourceList | null>({ segments: ["api", "v1"] }, call);
  if (list?.resources) return resourcesIn(list, "", "v1");
  throw providerError("The server is not a Kubernetes API server");
}

/** Discovers all groups except core. The server lists each group's preferred version first. */
export async function discoverGroups(api: KubernetesApi, call: Call): Promise<Discovered> {
  const { groups, items } = await api.get<GroupList>(
    { segments: ["apis"], forms: AGGREGATED },
    call,
  );
  const unavailable: string[] = [];
  const aggregated = (items ?? []).flatMap(({ metadata: { name: group }, versions }) =>
    (versions ?? []).map(({ version, freshness, resources }) => {
      if (freshness === "Stale") unavailable.push(`${group}/${version}`);
      const listed = resources?.map(({ resource: name, responseKind, scope, ...rest }) => (
        { ...rest, name, kind: responseKind?.kind ?? "", namespaced: scope === "Namespaced" }
      ));
      return resourcesIn({ resources: listed }, group, version);
    })
  );
  const takeSlot = createSlots(MAX_CONCURRENT_REQUESTS);
  const requests = (groups ?? []).flatMap(({ name: group, versions }) =>
    versions.map(async ({ version }) => {
      const free = await takeSlot(call.signal);
      try {
        const segments = ["apis", group, version];
        return resourcesIn(await api.get({ segments }, call), group, version);
      } catch (error) {
        if (!isRefusal(error)) throw error;
        unavailable.push(`${group}/${version}`);
        return [];
      } finally {
        free();
      }
    })
  );
  const all = [...aggregated, ...await Promise.all(requests)].flat();
  const versions = Map.groupBy(all, ({ plural, group }) => `${plural}.${group}`);
  return {
    resources: [...versions.values()].map(([first]) => first!),
    unavailable: unavailable.sort(),
  };
}
