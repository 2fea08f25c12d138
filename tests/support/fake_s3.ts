import { createHash } from "node:crypto";
import { compareText } from "../../src/content/order.ts";
import { KEYS } from "./s3.ts";

const escape = (text) => text.replace(/[&<>"]/g, (mark) => `&#${mark.charCodeAt(0)};`);
const etagOf = (bytes) => `"${createHash("md5").update(bytes).digest("hex")}"`;
const ARCHIVES = ["GLACIER", "DEEP_ARCHIVE"];
const TOKEN = " 1+/= &amp;%20é<";
const PROPERTY = /^(cache-|content-(?!length|md5)|x-amz-(meta|storage|server-side)-)/;

export const s3Error = (status, code, more = "", headers = {}) =>
  new Response(`<Error><Code>${code}</Code>${more}</Error>`, { status, headers });

/**
 * A fake S3 for cases that Ceph cannot cover. Like AWS, it enforces every precondition, encodes
 * spaces as `+` and uses opaque tokens. It does not check signatures. `intercept(request)` may
 * respond first or change the request's headers. With `objectLock`, each PUT needs a checksum.
 */
export function fakeS3(
  content = {},
  { intercept, pageSize = 1000, urlEncodes = true, objectLock } = {},
) {
  const objects = new Map(Object.entries(content).map(([key, body]) => [key, Buffer.from(body)]));
  const uploads = new Map();
  const properties = new Map();
  const requests = [];

  function list(query) {
    const [prefix, token] = [query.get("prefix"), query.get("continuation-token")];
    if (token && !token.startsWith(TOKEN)) return s3Error(400, "InvalidArgument");
    const rolledUp = (key) => {
      const slash = query.has("delimiter") ? key.indexOf("/", prefix.length) : -1;
      return slash < 0 ? key : key.slice(0, slash + 1);
    };
    const keys = [...objects.keys()].sort(compareText)
      .filter((key) =>
        key.startsWith(prefix) && compareText(key, query.get("start-after") ?? "") > 0
      );
    const rest = [...new Set(keys.map(rolledUp))]
      .filter((key) => !token || compareText(key, token.slice(TOKEN.length)) > 0);
    const page = rest.slice(0, Math.min(pageSize, query.get("max-keys") ?? 1000));
    const spell = urlEncodes ? (key) => encodeURIComponent(key).replaceAll("%20", "+") : escape;
    const items = page.map((key) =>
      query.has("delimiter") && key !== prefix && key.endsWith("/")
        ? `<CommonPrefixes><Prefix>${spell(key)}</Prefix></CommonPrefixes>`
        : `<Contents><Key>${spell(key)}</Key><Size>${objects.get(key).length}</Size></Contents>`
    );
    const cut = page.length < rest.length;
    return new Response(`<?xml version="1.0"?><ListBucketResult>
      ${urlEncodes ? "<EncodingType>url</EncodingType>" : ""}
      <IsTruncated>${cut}</IsTruncated> ${items.join("")}
      ${cut ? `<NextContinuationToken>${escape(TOKEN + page.at(-1))}</NextContinuationToken>` : ""}
    </ListBucketResult>`);
  }

  function answer({ method, key, query, headers, body }) {
    if (!key) return list(query);
    if (query.has("acl")) return s3Error(403, "AccessDenied");
    const digest = method === "PUT" && headers.get("content-md5");
    if (digest === null && objectLock) return s3Error(400, "InvalidRequest");
    if (digest && digest !== createHash("md5").update(body).digest("base64")) {
      return s3Error(400, "BadDigest");
    }
    const id = query.get("uploadId");
    if (query.has("uploads")) {
      const id = TOKEN + requests.length;
      uploads.set(id, Object.assign([], { headers }));
      const root = "InitiateMultipartUploadResult";
      return new Response(`<${root}><UploadId>${escape(id)}</UploadId></${root}>`);
    }
    if (id && !uploads.has(id)) return s3Error(404, "NoSuchUpload");
    if (id && method === "PUT") {
      uploads.get(id)[query.get("partNumber") - 1] = body;
      return new Response(null, { headers: { etag: etagOf(body) } });
    }
    if (id && method === "DELETE") return (uploads.delete(id), new Response(null, { status: 204 }));

    const old = objects.get(key);
    const etag = old && etagOf(old);
    const reads = method === "GET" || method === "HEAD";
    if (!old && (reads || headers.has("if-match"))) return s3Error(404, "NoSuchKey");
    if ((headers.get("if-match") ?? etag) !== etag || (old && headers.has("if-none-match"))) {
      return s3Error(412, "PreconditionFailed");
    }
    if (method === "DELETE") return (objects.delete(key), new Response(null, { status: 204 }));
    if (method === "GET" && ARCHIVES.includes(properties.get(key)?.["x-amz-storage-class"])) {
      return s3Error(403, "InvalidObjectState");
    }
    if (reads) {
      const [first, last] = headers.get("range")?.match(/\d+/g).map(Number) ?? [];
      const about = { etag, ...properties.get(key) };
      if (first === undefined) return new Response(old, { headers: about });
      if (first >= old.length) return s3Error(416, "InvalidRange");
      const part = old.subarray(first, last + 1);
      const range = `bytes ${first}-${first + part.length - 1}/${old.length}`;
      return new Response(part, { status: 206, headers: { ...about, "content-range": range } });
    }
    objects.set(key, id ? Buffer.concat(uploads.get(id)) : body);
    const sent = [...uploads.get(id)?.headers ?? headers];
    properties.set(key, Object.fromEntries(sent.filter(([name]) => PROPERTY.test(name))));
    uploads.delete(id);
    const [made, root] = [etagOf(objects.get(key)), "CompleteMultipartUploadResult"];
    return id
      ? new Response(`<${root}><ETag>${escape(made)}</ETag></${root}>`)
      : new Response(null, { headers: { etag: made } });
  }

  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async (incoming) => {
    const url = new URL(incoming.url);
    const request = {
      method: incoming.method,
      key: decodeURIComponent(url.pathname.slice("/bucket/".length)),
      query: url.searchParams,
      headers: new Headers(incoming.headers),
      body: Buffer.from(await incoming.arrayBuffer()),
    };
    requests.push(request);
    return await intercept?.(request) ?? answer(request);
  });
  const endpoint = `http://127.0.0.1:${server.addr.port}`;
  return {
    objects,
    /** By key, the headers that an object is served with. */
    properties,
    uploads,
    requests,
    entry: { type: "s3", uri: "s3://bucket", endpoint, ...KEYS, allow: ["write", "delete"] },
    [Symbol.asyncDispose]: () => server.shutdown(),
  };
}
