// The verbs `ls` and `describe`, which show the allowed paths without a request.

import { compareText } from "../../content/order.ts";
import { isObject } from "../../contract/json.ts";
import type { Provider } from "../../contract/provider.ts";
import type { Entry, JsonObject } from "../../contract/values.ts";
import type { Guard } from "./guard.ts";
import { type Operation, readOperations } from "./operations.ts";
import { fillTemplate, isTemplate, matchesBelow, matchesPattern } from "./patterns.ts";
import type { HttpSettings } from "./settings.ts";

type Endpoint = Operation & { path: string; entry_type: string };

/** Returns an endpoint with only the names of the parameters that a caller can pass. */
function brief({ description: _, parameters, ...endpoint }: Endpoint): Omit<Entry, "name"> {
  const passed = parameters?.filter((it) => it.name && !/^(header|cookie)$/.test(String(it.in)));
  return { ...endpoint, parameters: passed?.map(({ name }) => name!) };
}

/** Removes undefined members, so that the library returns what the command prints. */
function defined<T>(value: T): T {
  if (Array.isArray(value)) return value.map(defined) as T;
  if (!isObject(value)) return value;
  const members = Object.entries(value).filter(([, member]) => member !== undefined);
  return Object.fromEntries(members.map(([key, member]) => [key, defined(member)])) as T;
}

export function openCatalog(
  { paths, openapi }: HttpSettings,
  guard: Guard,
): Pick<Provider, "ls" | "describe"> {
  let operations: Operation[] | undefined;

  /** Returns the endpoints that match a path or lie below it. */
  async function endpointsAt(given: string): Promise<Endpoint[]> {
    const folder = guard.normalize(given);
    if (!paths.some((pattern) => matchesBelow(pattern, folder))) throw guard.excluded(folder);
    operations ??= openapi && await readOperations(openapi);
    return paths
      .map((path, i) => ({
        path,
        entry_type: isTemplate(path) ? "template" : "endpoint",
        ...operations?.[i],
      }))
      .filter(({ path }) => matchesBelow(path, folder))
      .sort((a, b) => compareText(a.path, b.path));
  }

  return {
    ls: async ({ path }) =>
      (await endpointsAt(path)).map((it) => defined({ name: it.path, ...brief(it) }) as Entry),

    async describe({ path: given }): Promise<JsonObject> {
      const endpoints = await endpointsAt(given);
      const wanted = guard.normalize(given);
      // The pattern with the most literal text wins, so a concrete path comes before a template.
      const [match] = endpoints.filter(({ path }) => given && matchesPattern(path, wanted))
        .sort((a, b) => fillTemplate(b.path, "").length - fillTemplate(a.path, "").length);
      const notice = openapi?.warnings.join(" ") || undefined;
      return defined(match ?? { paths: endpoints.map(brief), notice });
    },
  };
}
