// Fetches the namespace's objects: one by its name, or all of a kind, page by page.

import { compareText } from "../../content/order.ts";
import { verbStep } from "../../contract/actions.ts";
import { didYouMean } from "../../contract/did_you_mean.ts";
import { type BridgeError, invalidCursor, notFound, providerError } from "../../contract/errors.ts";
import type { Call, Gap } from "../../contract/provider.ts";
import type { Json, JsonObject } from "../../contract/values.ts";
import { statusOf } from "../../kit/http/client.ts";
import { type Get, isRefusal, type KubernetesApi } from "./api.ts";
import { apiVersionOf, type Kind } from "./kinds.ts";

const PAGE_SIZE = 500;
const FORMS = { table: "Table", metadata: "PartialObjectMetadataList" };

export type Owner = { apiVersion: string; kind: string; name: string; uid?: string };

export type KubeObject = JsonObject & {
  metadata: {
    name: string;
    uid?: string;
    resourceVersion?: string;
    creationTimestamp?: string;
    deletionTimestamp?: string;
    labels?: Record<string, string>;
    ownerReferences?: Owner[];
    managedFields?: { time?: string }[];
  };
};

export interface Column {
  name: string;
  type: string;
  description?: string;
  /** If above 0, kubectl shows the column only with `-o wide`. */
  priority?: number;
}

interface List {
  metadata?: { continue?: string };
  items?: KubeObject[] | null;
  columnDefinitions?: Column[] | null;
  rows?: { cells: Json[]; object: KubeObject }[] | null;
}

/** An object's name, and the continue token of the page that it was on. */
type Position = [name: string, token?: string];

export interface ObjectPage {
  /** Empty unless the server returned a table, which it may not do even when asked. */
  columns: Column[];
  /** Unmasked. */
  items: { name: string; object: KubeObject; cells: Json[]; position: Json }[];
}

export interface Listing {
  form?: keyof typeof FORMS;
  query?: Get["query"];
  after?: Json;
  expected?: number;
}

/** Fetches objects. All results are unmasked. */
export interface Objects {
  get(kind: Kind, name: string, call: Call): Promise<KubeObject>;
  /** Yields pages of objects, sorted by name. Always yields at least one page. */
  pages(kind: Kind, listing: Listing, call: Call): AsyncGenerator<ObjectPage>;
  each(kind: Kind, listing: Listing, call: Call): AsyncGenerator<KubeObject>;
  /** Throws if the namespace does not exist. The server lists a missing namespace as empty. */
  checkNamespace(call: Call): Promise<void>;
}

/**
 * Builds the request for a kind or object. All object URLs come from here, so all are namespaced.
 */
export function requestFor(
  { namespace }: KubernetesApi,
  kind: Kind,
  name?: string,
  part?: "log",
): Get {
  const { group, version, plural } = kind;
  const resource = `${plural}${part ? `/${part}` : ""}`;
  return {
    segments: [
      ...group ? ["apis", group] : ["api"],
      ...[version, "namespaces", namespace, plural, name, part].filter((it) => it !== undefined),
    ],
    needs: `"${name ? "get" : "list"}" on "${resource}"${group && ` in API group "${group}"`}`,
  };
}

/** Returns the gap for a kind that the server refused to list. Rethrows any other error. */
export function refusalGap({ path }: Kind, error: unknown): Gap {
  if (!isRefusal(error)) throw error;
  const suggestion = error.suggestion ??
    `The server did not list ${path}. Read it to see the error.`;
  return { reason: "unreadable", path, suggestion };
}

function parsePosition(after: Json | undefined): Position {
  if (after === undefined) return [""];
  const isText = (part: Json): boolean => typeof part === "string";
  if (Array.isArray(after) && after.length && after.every(isText)) return after as Position;
  throw invalidCursor();
}

export function objectsOf(api: KubernetesApi, from: string): Objects {
  /** Adds `apiVersion` and `kind`, which list items may omit but masking depends on. */
  const typed = (kind: Kind, object: KubeObject): KubeObject => ({
    ...object,
    apiVersion: apiVersionOf(kind),
    kind: kind.kind,
  });

  async function checkNamespace(call: Call): Promise<void> {
    await api.get({ segments: ["api", "v1", "namespaces", api.namespace] }, call).catch((error) => {
      if (statusOf(error) === 404) throw notFound(`The server has no namespace "${api.namespace}"`);
      if (!isRefusal(error)) throw error;
    });
  }

  async function* pages(kind: Kind, listing: Listing, call: Call): AsyncGenerator<ObjectPage> {
    const { form, after, expected = PAGE_SIZE } = listing;
    const forms = form && [`as=${FORMS[form]};v=v1;g=meta.k8s.io`];
    let [resumeAfter, token] = parsePosition(after);
    let last = resumeAfter;
    for (let limit = after ? PAGE_SIZE : Math.min(PAGE_SIZE, expected);; limit = PAGE_SIZE) {
      const query = { ...listing.query, limit: String(limit), continue: token };
      let list: List;
      try {
        list = await api.get<List>({ ...requestFor(api, kind), query, forms }, call);
      } catch (error) {
        if (!token || statusOf(error) !== 410) throw error;
        // Tokens expire after about five minutes. Names are sorted, so relist and resume by name.
        [resumeAfter, token] = [last, undefined];
        continue;
      }
      if (!list?.metadata && !list?.items && !list?.rows) {
        throw providerError(`Expected a list of ${kind.path} from the server`);
      }
      const rows = list.rows ?? list.items?.map((object) => ({ object, cells: [] })) ?? [];
      const next = list.metadata?.continue;
      if (!rows.length && !token && !next) await checkNamespace(call);
      const items = rows.map(({ object, cells }) => {
        const { name } = object.metadata;
        const position = token ? [name, token] : [name];
        return { name, object: typed(kind, object), cells, position };
      }).filter(({ name }) => compareText(name, resumeAfter) > 0).sort((a, b) =>
        compareText(a.name, b.name)
      );
      last = items.at(-1)?.name ?? last;
      yield { columns: list.columnDefinitions ?? [], items };
      if (!(token = next)) return;
    }
  }

  async function missing(kind: Kind, name: string, call: Call): Promise<BridgeError> {
    const names: string[] = [];
    try {
      const { value } = await pages(kind, { form: "metadata" }, call).next();
      names.push(...(value as ObjectPage).items.map(({ name }) => name));
    } catch (error) {
      if (!isRefusal(error)) throw error;
    }
    return notFound(`"${kind.path}/${name}" not found in namespace "${api.namespace}"`, {
      suggestion: didYouMean(name, names),
      steps: [verbStep("ls", from, kind.path)],
    });
  }

  return {
    pages,
    checkNamespace,
    async *each(kind, listing, call): AsyncGenerator<KubeObject> {
      for await (const { items } of pages(kind, listing, call)) {
        yield* items.map(({ object }) => object);
      }
    },
    async get(kind, name, call): Promise<KubeObject> {
      try {
        return typed(kind, await api.get<KubeObject>(requestFor(api, kind, name), call));
      } catch (error) {
        throw statusOf(error) === 404 ? await missing(kind, name, call) : error;
      }
    },
  };
}
