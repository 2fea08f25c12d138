// Asks the server which kinds of object it has.

import { BridgeError } from "../../contract/errors.ts";
import type { Call } from "../../contract/provider.ts";
import { createSlots } from "../../runtime/slots.ts";
import { isRefusal, type KubernetesApi } from "./api.ts";

// From Kubernetes 1.27 on, one reply holds every group. Older servers are asked group by group.
const AT_ONCE = ["v2", "v2beta1"].map((v) =>
  `g=apidiscovery.k8s.io;v=${v};as=APIGroupDiscoveryList`
);
const PARALLEL = 16;

export interface Resource {
  plural: string;
  /** Empty for the core group. */
  group: string;
  version: string;
  /** As objects spell it: `Deployment`. */
  kind: string;
  shortNames: string[];
  namespaced: boolean;
}

export interface Discovered {
  /** Each once, in its preferred version. Only those that can be listed. */
  resources: Resource[];
  /** The groups that did not answer, as `group/version`. */
  silent: string[];
}

interface ResourceList {
  resources?: {
    name: string;
    kind: string;
    namespaced: boolean;
    verbs?: string[];
    shortNames?: string[];
  }[];
}

interface GroupList {
  groups?: { name: string; versions: { version: string }[] }[];
  items?: {
    metadata: { name: string };
    versions?: {
      version: string;
      freshness?: string;
      resources?: {
        resource: string;
        responseKind?: { kind: string };
        scope: string;
        verbs?: string[];
        shortNames?: string[];
      }[];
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
  throw new BridgeError("provider_error", "The server is not a Kubernetes API server");
}

/** All groups but the core one. The server gives each group's versions with the preferred first. */
export async function discoverGroups(api: KubernetesApi, call: Call): Promise<Discovered> {
  const { groups, items } = await api.get<GroupList>({ segments: ["apis"], forms: AT_ONCE }, call);
  const silent: string[] = [];
  const given = (items ?? []).flatMap(({ metadata: { name: group }, versions }) =>
    (versions ?? []).map(({ version, freshness, resources }) => {
      if (freshness === "Stale") silent.push(`${group}/${version}`);
      const listed = resources?.map(({ resource: name, responseKind, scope, ...rest }) => (
        { ...rest, name, kind: responseKind?.kind ?? "", namespaced: scope === "Namespaced" }
      ));
      return resourcesIn({ resources: listed }, group, version);
    })
  );
  const takeSlot = createSlots(PARALLEL);
  const asked = (groups ?? []).flatMap(({ name: group, versions }) =>
    versions.map(async ({ version }) => {
      const free = await takeSlot(call.signal);
      try {
        const segments = ["apis", group, version];
        return resourcesIn(await api.get({ segments }, call), group, version);
      } catch (error) {
        if (!isRefusal(error)) throw error;
        silent.push(`${group}/${version}`);
        return [];
      } finally {
        free();
      }
    })
  );
  const all = [...given, ...await Promise.all(asked)].flat();
  const versions = Map.groupBy(all, ({ plural, group }) => `${plural}.${group}`);
  return { resources: [...versions.values()].map(([first]) => first!), silent: silent.sort() };
}
