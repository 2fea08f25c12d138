// Finds the kind that a path names, and gives each kind its own path.

import { compareText } from "../../content/order.ts";
import { verbStep } from "../../contract/actions.ts";
import { didYouMean } from "../../contract/did_you_mean.ts";
import { BridgeError, notFound } from "../../contract/errors.ts";
import type { Call } from "../../contract/provider.ts";
import type { KubernetesApi } from "./api.ts";
import { discoverCore, discoverGroups, type Resource } from "./discovery.ts";

const KEPT_MS = 60_000;
// Such as `apps` and `networking.k8s.io`. Longer names under k8s.io belong to add-ons.
const OWN_GROUP = /^([a-z]+|([a-z]+|rbac\.authorization|\w+\.apiserver)\.k8s\.io)$/;

export interface Kind extends Resource {
  /** Its plural, perhaps with its group after a dot if another group has the same plural. */
  path: string;
}

export interface Catalog {
  /** In the order of their paths. Cluster-wide ones too. */
  kinds: Kind[];
  /** The API groups that did not answer. */
  silent: string[];
}

export interface Kinds {
  catalog(call: Call): Promise<Catalog>;
  /** Takes any name that kubectl does. Never gives a cluster-wide kind. */
  find(name: string, call: Call): Promise<Kind>;
}

function builtIn(kind: string, group = ""): Kind {
  const plural = `${kind.toLowerCase()}s`;
  return { path: plural, plural, group, version: "v1", kind, shortNames: [], namespaced: true };
}

// Every server has these, so they cost no discovery.
export const PODS: Kind = builtIn("Pod");
export const EVENTS: Kind = builtIn("Event");
export const REPLICA_SETS: Kind = builtIn("ReplicaSet", "apps");
export const JOBS: Kind = builtIn("Job", "batch");
const CERTAIN = [PODS, EVENTS, REPLICA_SETS, JOBS, builtIn("Deployment", "apps")];

export function apiVersionOf({ group, version }: Resource): string {
  return group ? `${group}/${version}` : version;
}

/** The group of a custom resource must have a dot. Few of Kubernetes' own do. */
export function mayBeCustom({ group }: Resource): boolean {
  return group.includes(".");
}

/** Of those that share a name, the ones with the best claim. `extensions` holds only old copies. */
function foremost<T extends Resource>(rivals: T[], isOwn: (it: T) => boolean): T[] {
  const rank = (it: T): number => !it.group ? 0 : it.group === "extensions" ? 3 : isOwn(it) ? 1 : 2;
  const best = Math.min(...rivals.map(rank));
  return rivals.filter((it) => rank(it) === best);
}

function withPaths(resources: Resource[]): Kind[] {
  return [...Map.groupBy(resources, ({ plural }) => plural)].flatMap(([plural, rivals]) => {
    // Stored cursors hold these paths, so a group with a dot stays in the path when it has a rival.
    const [first, second] = foremost(rivals, (it) => !mayBeCustom(it));
    return rivals.map((it) => (
      { ...it, path: it === first && !second ? plural : `${plural}.${it.group}` }
    ));
  }).sort((a, b) => compareText(a.path, b.path));
}

function named(kinds: Kind[], text: string): Kind[] {
  const [name, ...rest] = text.toLowerCase().split(".");
  const inGroup = kinds.filter(({ group }) => !rest.length || group === rest.join("."));
  const plurals = inGroup.filter(({ plural }) => plural === name);
  return foremost(
    plurals.length
      ? plurals
      : inGroup.filter(({ kind, shortNames }) =>
        kind.toLowerCase() === name || shortNames.includes(name!)
      ),
    ({ group }) => OWN_GROUP.test(group),
  );
}

export function kindsOf(api: KubernetesApi, from: string): Kinds {
  let kept: { catalog: Catalog; until: number } | undefined;

  async function catalog(call: Call, core?: Resource[]): Promise<Catalog> {
    const [first, { resources, silent }] = await Promise.all([
      core ?? discoverCore(api, call),
      discoverGroups(api, call),
    ]);
    const catalog = { kinds: withPaths([...first, ...resources]), silent };
    kept = { catalog, until: Date.now() + KEPT_MS };
    return catalog;
  }

  async function candidates(name: string, call: Call): Promise<Kind[]> {
    const known = kept && Date.now() < kept.until ? named(kept.catalog.kinds, name) : [];
    if (known.length) return known;
    const core = await discoverCore(api, call);
    const inCore = withPaths(core).filter(({ plural }) => plural === name);
    if (inCore.length) return inCore;
    const { kinds, silent } = await catalog(call, core);
    const found = named(kinds, name);
    if (found.length) return found;
    const unsure = silent.length ? ` (unavailable API groups: ${silent.join(", ")})` : "";
    throw notFound(`The server has no listable kind "${name}"${unsure}`, {
      suggestion: didYouMean(name, kinds.filter((it) => it.namespaced).map((it) => it.path)),
      steps: [verbStep("ls", from)],
    });
  }

  return {
    catalog: (call) => catalog(call),
    async find(name, call): Promise<Kind> {
      const certain = CERTAIN.find(({ path }) => path === name);
      const found = certain ? [certain] : await candidates(name, call);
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
