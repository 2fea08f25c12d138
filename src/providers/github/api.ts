// Calls GitHub's REST API for one repository.

import { LRUCache } from "lru-cache";
import { invalidValue } from "../../contract/errors.ts";
import type { Call } from "../../contract/provider.ts";
import type { JsonObject } from "../../contract/values.ts";
import { createHttp, type HttpReply, REDIRECTS } from "../../kit/http/client.ts";
import { isWebSite, notTheApi, rateLimitWait, replyError } from "./errors.ts";
import type { Repository } from "./replies.ts";
import { type GithubSettings, isRepository } from "./settings.ts";

const MAX_CACHE_BYTES = 32 * 1024 * 1024;
const JSON_TYPE = "application/vnd.github+json";
const API_VERSION = "2022-11-28";

export type Query = Record<string, string | undefined>;

export interface GetRequest {
  /** Relative to the repository's URL, or to the API root if it starts with a slash. */
  path: string;
  /** The name of the resource in error messages. */
  what: string;
  query?: Query;
  accept?: string;
  /** True for content addressed by hash, whose cached response needs no revalidation. */
  immutable?: boolean;
  /** Returns whether a response may be cached. May throw if the response is truncated. */
  cacheable?(reply: HttpReply): boolean;
  /** An error status to return to the caller instead of throwing. */
  tolerate?: number;
}

export interface GithubApi {
  get(request: GetRequest, call: Call): Promise<HttpReply>;
  json<T>(reply: HttpReply): T;
  /** Sends a POST, with no retries or redirects. Call `repository` first to resolve renames. */
  post(path: string, body: JsonObject, call: Call): Promise<HttpReply>;
  /** Fetches the repository. If it was renamed, later requests use the new name. */
  repository(call: Call): Promise<Repository>;
}

export function createApi(
  { repository, apiUrl, token }: GithubSettings,
  maxCacheBytes = MAX_CACHE_BYTES,
): GithubApi {
  const http = createHttp({
    label: "GitHub",
    authorize: (): Record<string, string> => token ? { authorization: `Bearer ${token}` } : {},
    waitFor: rateLimitWait,
  });
  const cache = new LRUCache<string, HttpReply>({
    maxSize: maxCacheBytes,
    // 2048 is an allowance for the headers.
    sizeCalculation: ({ body }, key) => body.length + key.length + 2048,
  });
  const versioned = { "x-github-api-version": API_VERSION };
  let name = repository;

  function urlOf(path: string, query: Query = {}): URL {
    const url = new URL(path.startsWith("/") ? path.slice(1) : `repos/${name}/${path}`, apiUrl);
    for (const [key, value] of Object.entries(query)) if (value) url.searchParams.set(key, value);
    return url;
  }

  async function revalidate(request: GetRequest, call: Call): Promise<HttpReply> {
    const { accept = JSON_TYPE, immutable } = request;
    const url = urlOf(request.path, request.query);
    const key = `${accept} ${url}`;
    const old = cache.get(key);
    if (old && immutable) return old;
    const etag = old?.headers.get("etag");
    const headers = { ...versioned, accept, ...(etag && { "if-none-match": etag }) };
    const reply = await http.send({ url, headers, follow: false }, call);
    if (old && reply.status === 304) return old;
    // Raw file content may legitimately be HTML.
    if (isWebSite(reply) && !(reply.ok && accept.includes(".raw"))) throw notTheApi(apiUrl);
    if (!reply.ok) return reply;
    const cacheable = request.cacheable?.(reply) ??
      (!accept.endsWith("+json") || !!http.json(reply));
    if (cacheable && (immutable || reply.headers.has("etag"))) cache.set(key, reply);
    return reply;
  }

  function checkStatus(reply: HttpReply, { what, tolerate }: GetRequest): HttpReply {
    if (reply.ok || reply.status === tolerate) return reply;
    throw replyError(http, reply, what, !!token);
  }

  async function lookUp(call: Call): Promise<Repository> {
    const request = { path: `/repos/${repository}`, what: `The repository ${repository}` };
    let reply = await revalidate(request, call);
    const id = /\/repositories\/(\d+)$/.exec(reply.headers.get("location") ?? "")?.[1];
    if (id) reply = await revalidate({ ...request, path: `/repositories/${id}` }, call);
    // The API only redirects a repository to its id, so this is probably a login redirect.
    if (REDIRECTS.includes(reply.status)) throw notTheApi(apiUrl);
    const found = http.json<Repository>(checkStatus(reply, request));
    if (!isRepository(String(found?.full_name))) throw notTheApi(apiUrl);
    name = found.full_name;
    return found;
  }

  return {
    async get(request, call): Promise<HttpReply> {
      const previousName = name;
      const reply = await revalidate(request, call);
      if (!REDIRECTS.includes(reply.status)) return checkStatus(reply, request);
      // A transferred issue also redirects, but to another repository. So never follow the
      // redirect, and retry only if the repository itself was renamed.
      await lookUp(call);
      return checkStatus(name === previousName ? reply : await revalidate(request, call), request);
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
      if (reply.status !== 422) return checkStatus(reply, { path, what: `"${path}"` });
      throw invalidValue(replyError(http, reply, path, !!token).message);
    },
    repository: lookUp,
  };
}
