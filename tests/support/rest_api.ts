// A REST API on loopback, for the tests of the http provider.

import { makeProject } from "./project.ts";

export const API_TOKEN = "tok/9f2c+41d7e0b3a865";

export const reply = (body, type = "application/json", headers = {}, status = 200) =>
  new Response(body, { status, headers: { ...type && { "content-type": type }, ...headers } });

export const redirect = (location) => reply(null, null, { location }, 302);

export const linkTo = (target) => ({ link: `<${target}>; rel="next"` });

/** A route that serves `rows` in pages. `wrap` builds the reply from a page and its next link. */
export function paged(rows, size, wrap = (page, next) =>
  Response.json(page, {
    headers: next ? linkTo(next) : {},
  })) {
  return ({ searchParams }) => {
    const page = Number(searchParams.get("page") ?? 1);
    const next = page * size < rows.length ? `?page=${page + 1}` : null;
    return wrap(rows.slice((page - 1) * size, page * size), next);
  };
}

/**
 * Serves `routes`, which maps a URL's path, or "*", to a function of the URL and the request.
 * `requests` records each one's path and query string.
 */
export function startApi(routes) {
  const requests = [];
  const stop = new AbortController();
  const options = { hostname: "127.0.0.1", port: 0, onListen() {}, signal: stop.signal };
  const server = Deno.serve(options, (request) => {
    const url = new URL(request.url);
    requests.push(request.url.slice(url.origin.length));
    if (request.method !== "GET") return reply("Only GET", "text/plain", {}, 405);
    const route = routes[url.pathname] ?? routes["*"];
    return route?.(url, request) ?? reply('{"error":"no such route"}', undefined, {}, 404);
  });
  server.unref();
  const { port } = server.addr;
  const origin = `http://127.0.0.1:${port}`;
  const entry = (keys) => ({
    type: "http",
    uri: `${origin}/v1`,
    headers: { Authorization: `Bearer ${API_TOKEN}` },
    ...!keys?.openapi && { paths: ["**"] },
    ...keys,
  });
  return {
    port,
    origin,
    requests,
    entry,
    /** A project with this API as the provider `api`. */
    project: (keys, files) => makeProject({ providers: { api: entry(keys) }, files }),
    async [Symbol.asyncDispose]() {
      server.ref();
      stop.abort();
      await server.finished;
    },
  };
}
