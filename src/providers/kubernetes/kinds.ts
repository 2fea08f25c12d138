// Resolves names to kinds, and assigns each kind a unique path.

import { compareText } from "../../content/order.ts";
import { verbStep } from "../../contract/actions.ts";
import { didYouMean } from "../../contract/did_you_mean.ts";
import { BridgeError, notFound } from "../../contract/errors.ts";
import type { Call } from "../../contract/provider.ts";
import type { KubernetesApi } from "./api.ts";
import { discoverCore, discoverGroups, type Resource } from "./discovery.ts";

const CATALOG_TTL_MS = 60_000;
// Built-in groups such as `apps` and `networking.k8s.io`. Longer names under k8s.io are add-ons.
const BUILT_IN_GROUP = /^([a-z]+|([a-z]+|rbac\.authorization|\w+\.apiserver)\.k8s\.io)$/;

export interface Kind extends Resource {
  /** The plural, or `<plural>.<group>` if needed to distinguish it from another group's. */
  path: string;
}

export interface Catalog {
  /** Sorted by path. Includes cluster-scoped kinds. */
  kinds: Kind[];
  /** The API groups that did not respond. */
  unavailable: string[];
}

export interface Kinds {
  catalog(call: Call): Promise<Catalog>;
  /** Resolves any name that kubectl accepts. Throws for a cluster-scoped kind. */
  find(name: string, call: Call): Promise<Kind>;
}

function builtIn(kind: string, group = ""): Kind {
  const plural = `${kind.toLowerCase()}s`;
  return { path: plural, plural, group, version: "v1", kind, shortNames: [], namespaced: true };
}

// Every server has these, so they need no discovery.
export const PODS: Kind = builtIn("Pod");
export const EVENTS: Kind = builtIn("Event");
export const REPLICA_SETS: Kind = builtIn("ReplicaSet", "apps");
export const JOBS: Kind = builtIn("Job", "batch");
const WELL_KNOWN = [PODS, EVENTS, REPLICA_SETS, JOBS, builtIn("Deployment", "apps")];

export function apiVersionOf({ group, version }: Resource): string {
  return group ? `${group}/${version}` : version;
}

/** Returns whether the group has a dot, which all custom groups and few built-in ones do. */
export function mayBeCustom({ group }: Resource): boolean {
  return group.includes(".");
}

/** Returns the best-ranked kinds of one name. `extensions` is last: it has only legacy copies. */
function bestRanked<T extends Resource>(rivals: T[], isBuiltIn: (it: T) => boolean): T[] {
  const rank = (it: T): number =>
    !it.group ? 0 : it.group === "extensions" ? 3 : isBuiltIn(it) ? 1 : 2;
  const best = Math.min(...rivals.map(rank));
  return rivals.filter((it) => rank(it) === best);
}

function withPaths(resources: Resource[]): Kind[] {
  return [...Map.groupBy(resources, ({ plural }) => plural)].flatMap(([plural, rivals]) => {
    // Stored cursors contain these paths, so a dotted group stays in the path on any name clash.
    const [first, second] = bestRanked(rivals, (it) => !mayBeCustom(it));
    return rivals.map((it) => (
      { ...it, path: it === first && !second ? plural : `${plural}.${it.group}` }
    ));
  }).sort((a, b) => compareText(a.path, b.path));
}

function named(kinds: Kind[], text: string): Kind[] {
  const [name, ...rest] = text.toLowerCase().split(".");
  const inGroup = kinds.filter(({ group }) => !rest.length || group === rest.join("."));
  const plurals = inGroup.filter(({ plural }) => plural === name);
  return bestRanked(
    plurals.length
      ? plurals
      : inGroup.filter(({ kind, shortNames }) =>
        kind.toLowerCase() === name || shortNames.includes(name!)
      ),
    ({ group }) => BUILT_IN_GROUP.test(group),
  );
}

export function kindsOf(api: KubernetesApi, from: string): Kinds {
  let cached: { catalog: Catalog; until: number } | undefined;

  async function catalog(call: Call, core?: Resource[]): Promise<Catalog> {
    const [first, { resources, unavailable }] = await Promise.all([
      core ?? discoverCore(api, call),
      discoverGroups(api, call),
    ]);
    const catalog = { kinds: withPaths([...first, ...resources]), unavailable };
    cached = { catalog, until: Date.now() + CATALOG_TTL_MS };
    return catalog;
  }

  async function candidates(name: string, call: Call): Promise<Kind[]> {
    const known = cached && Date.now() < cached.until ? named(cached.catalog.kinds, name) : [];
    if (known.length) return known;
    const core = await discoverCore(api, call);
    const inCore = withPaths(core).filter(({ plural }) => plural === name);
    if (inCore.length) return inCore;
    const { kinds, unavailable } = await catalog(call, core);
    const found = named(kinds, name);
    if (found.length) return found;
    const caveat = unavailable.length ? ` (unavailable API groups: ${unavailable.join(", ")})` : "";
    throw notFound(`The server has no listable kind "${name}"${caveat}`, {
      suggestion: didYouMean(name, kinds.filter((it) => it.namespaced).map((it) => it.path)),
      steps: [verbStep("ls", from)],
    });
  }

  return {
    catalog,
    async find(name, call): Promise<Kind> {
      const wellKnown = WELL_KNOWN.find(({ path }) => path === name);
      const found = wellKnown ? [wellKnown] : await candidates(name, call);
      const [kind, ...others] = found.filter(({ namespaced }) => namespaced);
      if (!kind) {
        throw new BridgeError(
          "path_traversal",
          `"${name}" is cluster-scoped, so it is outside namespace "${api.namespace}"`,
          { steps: [verbStep("ls", from)] },
        );
      }
      if (!others.length) return kind;
      throw new BridgeError("provider_error", `Several API groups have a kind "${name}"`, {
        reason: "ambiguous",
        suggestion: `Use one of ${[kind, ...others].map(({ path }) => path).join(", ")}.`,
      });
    },
  };
}
