// Calls GitHub's REST API for one repository.

import { LRUCache } from "lru-cache";
import { BridgeError } from "../../contract/errors.ts";
import type { Call } from "../../contract/provider.ts";
import type { JsonObject } from "../../contract/values.ts";
import { createHttp, type HttpReply } from "../../kit/http/client.ts";
import { isWebSite, notTheApi, rateLimitWait, replyError } from "./errors.ts";
import type { Repository } from "./replies.ts";
import { type GithubSettings, isRepository } from "./settings.ts";

const KEPT_BYTES = 32 * 1024 * 1024;
const JSON_TYPE = "application/vnd.github+json";
const REDIRECTS = [301, 302, 303, 307, 308];
const API_VERSION = "2022-11-28";

export type Query = Record<string, string | undefined>;

export interface Ask {
  /** Below the repository's URL, or below the API's if it starts with a slash. */
  path: string;
  /** Names it in errors. */
  what: string;
  query?: Query;
  accept?: string;
  /** It is addressed by its hash, so a kept reply needs no revalidation. */
  immutable?: boolean;
  /** Whether a reply is fit to keep. It may throw for one that is not whole, as JSON's does. */
  keeps?(reply: HttpReply): boolean;
  /** A failing status that the caller handles. */
  tolerate?: number;
}

export interface GithubApi {
  get(ask: Ask, call: Call): Promise<HttpReply>;
  json<T>(reply: HttpReply): T;
  /** Sent once, whatever happens. Call `repository` first: a redirect is not followed. */
  post(path: string, body: JsonObject, call: Call): Promise<HttpReply>;
  /** The repository under its present name, which later requests then use. */
  repository(call: Call): Promise<Repository>;
}

export function createApi(
  { repository, apiUrl, token }: GithubSettings,
  keep = KEPT_BYTES,
): GithubApi {
  const http = createHttp({
    label: "GitHub",
    authorize: (): Record<string, string> => token ? { authorization: `Bearer ${token}` } : {},
    waitFor: rateLimitWait,
  });
  const kept = new LRUCache<string, HttpReply>({
    maxSize: keep,
    // The constant stands for the headers.
    sizeCalculation: ({ body }, key) => body.length + key.length + 2048,
  });
  const versioned = { "x-github-api-version": API_VERSION };
  let name = repository;

  function urlOf(path: string, query: Query = {}): URL {
    const url = new URL(path.startsWith("/") ? path.slice(1) : `repos/${name}/${path}`, apiUrl);
    for (const [key, value] of Object.entries(query)) if (value) url.searchParams.set(key, value);
    return url;
  }

  async function revalidate(ask: Ask, call: Call): Promise<HttpReply> {
    const { accept = JSON_TYPE, immutable } = ask;
    const url = urlOf(ask.path, ask.query);
    const key = `${accept} ${url}`;
    const old = kept.get(key);
    if (old && immutable) return old;
    const etag = old?.headers.get("etag");
    const headers = { ...versioned, accept, ...(etag && { "if-none-match": etag }) };
    const reply = await http.send({ url, headers, follow: false }, call);
    if (old && reply.status === 304) return old;
    // A file's own content may be a page.
    if (isWebSite(reply) && !(reply.ok && accept.includes(".raw"))) throw notTheApi(apiUrl);
    if (!reply.ok) return reply;
    const keeps = ask.keeps?.(reply) ?? (!accept.endsWith("+json") || !!http.json(reply));
    if (keeps && (immutable || reply.headers.has("etag"))) {
      kept.set(key, reply);
    }
    return reply;
  }

  function accepted(reply: HttpReply, { what, tolerate }: Ask): HttpReply {
    if (reply.ok || reply.status === tolerate) return reply;
    throw replyError(http, reply, what, !!token);
  }

  async function lookUp(call: Call): Promise<Repository> {
    const ask = { path: `/repos/${repository}`, what: `The repository ${repository}` };
    let reply = await revalidate(ask, call);
    const id = /\/repositories\/(\d+)$/.exec(reply.headers.get("location") ?? "")?.[1];
    if (id) reply = await revalidate({ ...ask, path: `/repositories/${id}` }, call);
    // The API redirects a repository only to its id, so this leads to something like a login.
    if (REDIRECTS.includes(reply.status)) throw notTheApi(apiUrl);
    const found = http.json<Repository>(accepted(reply, ask));
    if (!isRepository(String(found?.full_name))) throw notTheApi(apiUrl);
    name = found.full_name;
    return found;
  }

  return {
    async get(ask, call): Promise<HttpReply> {
      const asked = name;
      const reply = await revalidate(ask, call);
      if (!REDIRECTS.includes(reply.status)) return accepted(reply, ask);
      // An issue that was transferred redirects too, into another repository. So the target is
      // never used: the request is made again only if the repository itself has a new name.
      await lookUp(call);
      return accepted(name === asked ? reply : await revalidate(ask, call), ask);
    },
    json: http.json,
    async post(path, body, call): Promise<HttpReply> {
      const reply = await http.send({
        url: urlOf(path),
        method: "POST",
        headers: { ...versioned, accept: JSON_TYPE, "content-type": "application/json" },
        body: JSON.stringify(body),
        follow: false,
      }, call);
      if (reply.status !== 422) return accepted(reply, { path, what: `"${path}"` });
      throw new BridgeError("invalid_value", replyError(http, reply, path, !!token).message);
    },
    repository: lookUp,
  };
}
