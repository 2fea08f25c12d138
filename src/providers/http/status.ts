// Checks that the API responds, by requesting a few of the allowed paths.

import type { Call } from "../../contract/provider.ts";
import { statusOf } from "../../kit/http/client.ts";
import type { Api } from "./api.ts";
import { fillTemplate, isTemplate } from "./patterns.ts";

const MAX_PROBES = 3;
/** Statuses that may be about one path only: it needs parameters, another role, or a real id. */
const INCONCLUSIVE = [400, 403, 404, 405, 406, 410, 422];

/** Returns the shortest concrete paths, or else a filled template. */
function probePaths(paths: string[]): string[] {
  const concrete = paths.filter((path) => !isTemplate(path)).sort((a, b) => a.length - b.length);
  return concrete.length ? concrete.slice(0, MAX_PROBES) : [fillTemplate(paths[0]!, "1")];
}

/** Returns a warning if the API responds, but no request succeeds. */
export async function checkApi(api: Api, paths: string[], call: Call): Promise<string[]> {
  const failures: { path: string; error: unknown }[] = [];
  for (const path of probePaths(paths)) {
    try {
      await api.probe(path, call);
      return [];
    } catch (error) {
      if (!INCONCLUSIVE.includes(statusOf(error) ?? 0)) throw error;
      failures.push({ path, error });
    }
  }
  if (failures.every(({ error }) => statusOf(error) === 403)) throw failures[0]!.error;
  const outcomes = failures.map(({ path, error }) => `"${path}" returned HTTP ${statusOf(error)}`);
  return [`${outcomes.join(", ")}, so the URI and the headers are unverified.`];
}
