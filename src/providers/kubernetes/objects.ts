// Fetches the namespace's objects: one by its name, or all of a kind, page by page.

import { compareText } from "../../content/order.ts";
import { verbStep } from "../../contract/actions.ts";
import { didYouMean } from "../../contract/did_you_mean.ts";
import { BridgeError, invalidCursor, notFound } from "../../contract/errors.ts";
import type { Call } from "../../contract/provider.ts";
import type { Json, JsonObject } from "../../contract/values.ts";
import { statusOf } from "../../kit/http/client.ts";
import { type Get, isRefusal, type KubernetesApi } from "./api.ts";
import { apiVersionOf, type Kind } from "./kinds.ts";

const PAGE = 500;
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
  /** Above 0, kubectl shows it only with `-o wide`. */
  priority?: number;
}

interface List {
  metadata?: { continue?: string };
  items?: KubeObject[] | null;
  columnDefinitions?: Column[] | null;
  rows?: { cells: Json[]; object: KubeObject }[] | null;
}

/** An object's name, and the server's token for the page that it was on. */
type Position = [name: string, token?: string];

export interface ObjectPage {
  /** Those of a table. A server need not give one when it is asked to. */
  columns: Column[];
  /** Unmasked. */
  items: { object: KubeObject; cells: Json[]; position: Json }[];
}

export interface Listing {
  form?: keyof typeof FORMS;
  query?: Get["query"];
  after?: Json;
  expected?: number;
}

/** All that it gives is unmasked. */
export interface Objects {
  get(kind: Kind, name: string, call: Call): Promise<KubeObject>;
  /** In the order of their names. There is always a first page. */
  pages(kind: Kind, listing: Listing, call: Call): AsyncGenerator<ObjectPage>;
  each(kind: Kind, listing: Listing, call: Call): AsyncGenerator<KubeObject>;
  /** The server lists nothing in a namespace that does not exist, as if it were empty. */
  checkNamespace(call: Call): Promise<void>;
}

/** The one place where an object's URL is made, so each lies inside the namespace. */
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

function openPosition(after: Json | undefined): Position {
  if (after === undefined) return [""];
  const isText = (part: Json): boolean => typeof part === "string";
  if (Array.isArray(after) && after.length && after.every(isText)) return after as Position;
  throw invalidCursor();
}

export function objectsOf(api: KubernetesApi, from: string): Objects {
  /** The items of a list need not say what they are, and masking goes by it. */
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
    const { form, after, expected = PAGE } = listing;
    const forms = form && [`as=${FORMS[form]};v=v1;g=meta.k8s.io`];
    let [given, token] = openPosition(after);
    let last = given;
    for (let limit = after ? PAGE : Math.min(PAGE, expected);; limit = PAGE) {
      const query = { ...listing.query, limit: String(limit), continue: token };
      let list: List;
      try {
        list = await api.get<List>({ ...requestFor(api, kind), query, forms }, call);
      } catch (error) {
        if (!token || statusOf(error) !== 410) throw error;
        // A token lasts about five minutes. Names come in order, so the list can be taken up by name.
        [given, token] = [last, undefined];
        continue;
      }
      if (!list?.metadata && !list?.items && !list?.rows) {
        throw new BridgeError("provider_error", `Expected a list of ${kind.path} from the server`);
      }
      const rows = list.rows ?? list.items?.map((object) => ({ object, cells: [] })) ?? [];
      const next = list.metadata?.continue;
      if (!rows.length && !token && !next) await checkNamespace(call);
      const items = rows.map(({ object, cells }) => {
        const { name } = object.metadata;
        return {
          name,
          object: typed(kind, object),
          cells,
          position: token ? [name, token] : [name],
        };
      }).filter(({ name }) => compareText(name, given) > 0).sort((a, b) =>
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
      names.push(...(value as ObjectPage).items.map(({ object }) => object.metadata.name));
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
