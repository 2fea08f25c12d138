import { hash, shapes } from "./github_shapes.ts";
import { atEnd } from "./servers.ts";

const PREFIX = "/api/v3";
const REPO = "/repos/{owner}/{repo}";
const fail = (status, message, headers) => ({ status, json: { message }, headers });
const TOO_LARGE = fail(406, "Sorry, the diff exceeded the maximum number of files (300).");
const missing = fail(404, "Not Found");

/**
 * A loopback GitHub, checked against the published types by published_api_test.ts. It stops when it
 * is disposed of or the test file ends. All of the seed is optional:
 *
 * - `name`: `acme/app`. `token`: the valid token. `private`: it is hidden without the token.
 * - `files`: by path, text, bytes, `{ link }` or `{ submodule }`. Without any, it is empty.
 * - `issues`: `{ title, body, state, labels, assignees, author, comments: [text or { author, body }] }`.
 * - `pulls`: the same, with `diff`, `changes: [{ filename, patch }]`, `head`,
 *   `reviews: [{ state, body }]` and
 *   `lineComments: [{ path, line, body }]`. Numbers count from 1, issues first, unless `number` is given.
 * - `fork`, which is indexed only if `starred` above its parent; `mayPush: false` for a reader.
 * - `archived`, `hasIssues`; `pageSize` and `treeLimit`, the maximum items per page and per tree.
 *
 * `entry` is its entry for bridge.yaml, and `log` has each exchange. `state` is the seed, and may be
 * changed; `state.intercept(url, request)` may give a Response to send in place of the usual one.
 */
export function startGithub(seed = {}) {
  const state = { name: "acme/app", id: 42, pageSize: 100, treeLimit: 100_000, ...seed };
  const [threads, log, oldNames] = [[], [], []];
  const [objects, branches] = [new Map(), new Map()];
  let step = 0;

  function addIssue({ comments = [], reviews = [], lineComments = [], ...rest }) {
    const numbered = (list) =>
      list.map((item) => ({ id: ++step, ...typeof item === "string" ? { body: item } : item }));
    const thread = {
      number: Math.max(0, ...threads.map(({ number }) => number)) + 1,
      state: "open",
      comments: numbered(comments),
      lineComments: numbered(lineComments),
      reviews: numbered(reviews),
      ...rest,
    };
    threads.push(thread);
    threads.sort((a, b) => b.number - a.number);
    return thread;
  }
  const addPull = (pull) => addIssue({ diff: "", changes: [], ...pull, isPull: true });

  function store(content) {
    if (content.submodule) return { mode: "160000", type: "commit", sha: content.submodule };
    const data = typeof content === "string" ? content : content.link ?? content;
    const bytes = typeof data === "string" ? new TextEncoder().encode(data) : Uint8Array.from(data);
    objects.set(hash(bytes), bytes);
    const mode = data === content ? "100644" : "120000";
    return { mode, type: "blob", sha: hash(bytes), size: bytes.length };
  }

  function storeTree(files) {
    const tree = [...Map.groupBy(files, ([path]) => path.split("/")[0])].map(([path, inside]) => {
      if (inside[0][0] === path) return { path, ...store(inside[0][1]) };
      const below = inside.map(([name, content]) => [name.slice(path.length + 1), content]);
      return { path, mode: "040000", type: "tree", sha: storeTree(below) };
    });
    const sha = hash(JSON.stringify(tree));
    objects.set(sha, tree);
    return sha;
  }

  /** Adds or replaces files, on a branch that starts from main if it is new. */
  function commit(changes, { branch = "main", message = "Change files" } = {}) {
    const history = branches.get(branch) ?? branches.get("main") ?? [];
    const files = { ...history[0]?.files, ...changes };
    const tree = storeTree(Object.entries(files));
    branches.set(branch, [{ sha: hash(`${++step}`), step, message, tree, files }, ...history]);
  }

  const descend = (sha, above = "") =>
    objects.get(sha).flatMap((item) => [
      { ...item, path: above + item.path },
      ...item.type === "tree" ? descend(item.sha, `${above}${item.path}/`) : [],
    ]);

  function page(url, all, shape) {
    const size = Math.min(Number(url.searchParams.get("per_page") ?? 30), state.pageSize);
    const number = Number(url.searchParams.get("page") ?? 1);
    const link = (page, rel) => {
      // As on GitHub, links name the repository by its id.
      const to = new URL(url.href.replace(/\/repos\/[^/]+\/[^/]+/, `/repositories/${state.id}`));
      to.searchParams.set("page", page);
      return `<${state.link?.(to) ?? to}>; rel="${rel}"`;
    };
    const links = [
      number > 1 && link(number - 1, "prev"),
      number * size < all.length && link(number + 1, "next"),
    ].filter(Boolean).join(", ");
    const json = all.slice((number - 1) * size, number * size).map(shape);
    return { json, headers: links ? { link: links } : {} };
  }

  /** Any qualifier that widens the scope also finds a file and an issue of another repository. */
  function search(url, index, make) {
    const q = url.searchParams.get("q");
    const bare = q.replace(/"[^"]*"/g, " ").split(/\s+/).filter(Boolean);
    const words = [...q.matchAll(/"([^"]*)"/g)].map(([, word]) => word.toLowerCase());
    const value = (key) => bare.find((part) => part.startsWith(`${key}:`))?.slice(key.length + 1);
    if (!bare.includes(`repo:${state.name}`) || q.length > 300) {
      return fail(422, "Validation Failed");
    }
    const wide = state.leaky ||
      bare.filter((part) => /^((repo|org|user):|OR$)/.test(part)).length > 1;
    const other = shapes(api, { name: "other/vault", id: 7 });
    const has = (text) => words.every((word) => text.toLowerCase().includes(word));
    let found;
    if (index === "code") {
      const indexed = !state.archived && (!state.fork || (state.starred && value("fork")));
      found = Object.entries(indexed && branches.get("main")?.[0].files || {})
        .filter(([path, text]) =>
          typeof text === "string" && text.length < 384 * 1024 && has(text) &&
          path.startsWith(value("path") ?? "")
        )
        .map(([path]) => [path, make.brief])
        .concat(wide ? [["README.md", other.brief]] : [])
        .map(([path, repository]) => ({
          name: path.split("/").at(-1),
          path,
          sha: hash(path),
          url: api,
          git_url: api,
          html_url: api,
          repository,
        }));
    } else {
      if (!value("is")) return fail(422, "Query must include 'is:issue' or 'is:pull-request'");
      const texts = (
        { title, body, comments },
      ) => [title, body ?? "", ...comments.map((c) => c.body)];
      found = threads.filter((t) =>
        !!t.isPull === (value("is") === "pr") && has(texts(t).join(" "))
      )
        .map((t) => ({
          ...make.issue(t),
          body: t.body ?? "",
          text_matches: texts(t).filter(has).slice(0, 2).map((fragment) => ({ fragment })),
        }))
        .concat(
          wide ? [other.issue({ number: 1, title: `classified ${words}`, comments: [] })] : [],
        );
    }
    const { json, headers } = page(url, found.slice(0, 1000), (item) => ({ ...item, score: 1 }));
    const about = { total_count: found.length, incomplete_results: !!state.incomplete };
    return {
      json: { ...about, ...(index === "issues" && { search_type: "lexical" }), items: json },
      headers,
    };
  }

  /** By method and the path as GitHub's description writes it. */
  function routes(url, accept, body, signedIn) {
    const make = shapes(api, state);
    const query = Object.fromEntries(url.searchParams);
    const listed = threads.filter(({ state, labels = [] }) =>
      [state, "all"].includes(query.state ?? "open") &&
      (!query.labels || labels.some((name) => name.toLowerCase() === query.labels.toLowerCase()))
    );
    const withThread = (pullsOnly, reply) => (number) => {
      const thread = threads.find((t) => t.number === Number(number) && (t.isPull || !pullsOnly));
      if (!thread?.movedTo) return thread ? reply(thread) : missing;
      return fail(301, "Moved Permanently", { location: `${api}/${thread.movedTo}` });
    };
    const needsToken = (reply) => () => signedIn ? reply() : fail(401, "Requires authentication");
    return {
      [`GET ${REPO}`]: () => ({ json: make.repository }),
      [`GET ${REPO}/issues`]: () => page(url, listed, make.issue),
      [`POST ${REPO}/issues`]: needsToken(() => ({
        status: 201,
        json: make.issue(
          addIssue({ ...body, ...state.mayPush === false && { labels: [], assignees: [] } }),
        ),
      })),
      [`GET ${REPO}/issues/{issue_number}`]: withThread(false, (t) => ({ json: make.issue(t) })),
      [`GET ${REPO}/issues/{issue_number}/comments`]: withThread(
        false,
        (t) => page(url, t.comments, make.comment),
      ),
      [`GET ${REPO}/pulls`]: () => page(url, listed.filter((t) => t.isPull), make.pull),
      [`GET ${REPO}/pulls/{pull_number}`]: withThread(
        true,
        (t) => {
          if (!accept.endsWith(".diff")) return { json: make.pullDetails(t) };
          return t.changes.length > 300 ? TOO_LARGE : { raw: t.diff };
        },
      ),
      [`GET ${REPO}/pulls/{pull_number}/files`]: withThread(
        true,
        (t) => page(url, t.changes.slice(0, 3000), make.change),
      ),
      [`GET ${REPO}/pulls/{pull_number}/comments`]: withThread(
        true,
        (t) => page(url, t.lineComments, make.lineComment),
      ),
      [`GET ${REPO}/pulls/{pull_number}/reviews`]: withThread(
        true,
        (t) => page(url, t.reviews, make.review),
      ),
      [`GET ${REPO}/commits`]: () => {
        if (!branches.size) return fail(409, "Git Repository is empty.");
        const history = branches.get(query.sha ?? "main");
        return history ? page(url, history, make.commit) : missing;
      },
      [`GET ${REPO}/git/trees/{tree_sha}`]: (sha) => {
        if (!Array.isArray(objects.get(sha))) return missing;
        const all = query.recursive ? descend(sha) : objects.get(sha);
        const tree = all.slice(0, state.treeLimit);
        return { json: { sha, tree, truncated: tree.length < all.length } };
      },
      [`GET ${REPO}/git/blobs/{file_sha}`]: (sha) =>
        objects.has(sha) && accept.includes(".raw") ? { raw: objects.get(sha) } : missing,
      "GET /search/code": needsToken(() => search(url, "code", make)),
      "GET /search/issues": () => search(url, "issues", make),
    };
  }

  function answer(url, { method, headers }, body) {
    const token = headers.get("authorization")?.replace(/^Bearer /, "");
    if (token && token !== state.token) return fail(401, "Bad credentials");
    if (!headers.has("user-agent")) return fail(403, "A User-Agent header is required");
    if (!url.pathname.startsWith(`${PREFIX}/`) || (state.private && !token)) return missing;
    const path = url.pathname.slice(PREFIX.length)
      .replace(new RegExp(`^/repositories/${state.id}\\b`), `/repos/${state.name}`);
    const [, name, rest] = /^\/repos\/([^/]+\/[^/]+)(.*)/.exec(path) ?? [];
    if (oldNames.includes(name)) {
      const location = `${api}/repositories/${state.id}${rest}${url.search}`;
      return fail(method === "GET" ? 301 : 307, "Moved Permanently", { location });
    }
    if (name && name.toLowerCase() !== state.name.toLowerCase()) return missing;
    for (
      const [route, reply] of Object.entries(routes(url, headers.get("accept"), body, !!token))
    ) {
      const match = new RegExp(`^${route.replace(/\{\w+\}/g, "([^/]+)")}$`).exec(
        `${method} ${path}`,
      );
      if (match) return { route, ...reply(match[3]) };
    }
    return missing;
  }

  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async (request) => {
    const url = new URL(request.url);
    const body = request.method === "POST" ? await request.json() : undefined;
    const exchange = { method: request.method, url, headers: request.headers, body };
    log.push(exchange);
    const instead = await state.intercept?.(url, request);
    if (instead) return instead;
    const { route, status = 200, json, raw, headers } = answer(url, request, body);
    const content = raw ?? JSON.stringify(json);
    const etag = `W/"${hash(content)}"`;
    const same = status === 200 && request.headers.get("if-none-match") === etag;
    Object.assign(exchange, { route, json, status: same ? 304 : status });
    if (same) return new Response(null, { status: 304, headers: { etag } });
    const type = raw === undefined ? "application/json" : "application/octet-stream";
    return new Response(content, {
      status,
      headers: { etag, "content-type": type, "cache-control": "no-transform", ...headers },
    });
  });
  server.unref();
  const stop = atEnd(() => void server.shutdown());
  const { port } = server.addr;
  const api = `http://127.0.0.1:${port}${PREFIX}`;

  state.issues?.forEach(addIssue);
  state.pulls?.forEach(addPull);
  if (state.files) commit(state.files, { message: "Start" });
  const entry = { type: "github", uri: `github://${state.name}`, api_url: api };
  return {
    port,
    entry: { ...entry, ...(state.token && { token: state.token }) },
    state,
    log,
    threads,
    addIssue,
    addPull,
    commit,
    rename(name) {
      oldNames.push(state.name);
      state.name = name;
    },
    [Symbol.asyncDispose]: () => (server.ref(), stop(), server.finished),
  };
}
