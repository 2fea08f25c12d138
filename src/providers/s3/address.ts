// Works out the URL of a bucket and of its keys.

import { BridgeError } from "../../contract/errors.ts";

const BUCKET = /^[a-z0-9][\w.-]{1,253}[a-z0-9]$/i;
const HOST_LABEL = /^[a-z0-9][a-z0-9-]{1,61}[a-z0-9]$/;
const REGION = /^[\w-]{1,63}$/;
const AWS_HOST = /(^|\.)s3[.-]([\w.-]+\.)?amazonaws\.(com|com\.cn|eu)$/;
// What follows the bucket in the hosts that these stores show. Elsewhere a first label that equals
// the bucket, as in minio.example.com, may be chance.
const AFTER_BUCKET =
  /^(s3[.-]([\w.-]+\.)?amazonaws\.(com|com\.cn|eu)|[\w-]+\.(digitaloceanspaces|r2\.cloudflarestorage)\.com)$/;

export type Addressing = "path" | "virtual";

export interface Location {
  bucket: string;
  /** Empty, or ends with a slash, so that `data` never reaches `data-old`. */
  prefix: string;
}

/**
 * Whether a key has a `.` or `..` part, in any spelling. A URL cannot name such a key, and a store
 * or a proxy might resolve it to another.
 */
export function hasDotPart(key: string): boolean {
  return /(^|[/\\]|%2f|%5c)(\.|%2e){1,2}($|[/\\]|%2f|%5c)/i.test(key);
}

function invalid(problem: string): BridgeError {
  // The URI is not echoed, since people put keys in it.
  return new BridgeError("invalid_uri", `The S3 URI ${problem}`, {
    suggestion: "Use s3://bucket or s3://bucket/prefix. Set the region, endpoint and " +
      "credentials as provider keys, as in --set region=eu-west-1.",
  });
}

/** The prefix is taken as typed, as S3's own tools take it. */
export function parseUri(uri: string): Location {
  const [, bucket = "", path = ""] = /^s3:\/\/([^/]*)\/?(.*)$/is.exec(uri) ?? [];
  if (/\?[\w-]+=/.test(uri)) throw invalid("must not have query parameters");
  if (!BUCKET.test(bucket)) throw invalid("must start with a valid bucket name");
  if (hasDotPart(path)) throw invalid('cannot have "." or ".." in its prefix');
  if (!path.isWellFormed()) throw invalid("contains an unpaired UTF-16 surrogate");
  return { bucket, prefix: !path || path.endsWith("/") ? path : `${path}/` };
}

export function isRegion(text: string): boolean {
  return REGION.test(text);
}

function parseEndpoint(endpoint: string): URL {
  const url = URL.parse(endpoint);
  if (url && /^https?:$/.test(url.protocol) && url.href === url.origin + url.pathname) return url;
  throw new BridgeError(
    "invalid_uri",
    "The S3 endpoint must be a URL without credentials or parameters, such as https://host:9000",
  );
}

function awsEndpoint(region: string, fips?: boolean): string {
  const ending = region.startsWith("cn-") ? "com.cn" : region.startsWith("eusc-") ? "eu" : "com";
  return `https://${fips ? "s3-fips" : "s3"}.${region}.amazonaws.${ending}`;
}

/** The bucket's URL, without a slash at its end. It goes by path where it cannot go by host. */
export function bucketUrl(
  bucket: string,
  region: string,
  endpoint?: string,
  { addressing, fips }: { addressing?: string; fips?: boolean } = {},
): string {
  if (!isRegion(region)) {
    throw new BridgeError("invalid_value", "The S3 region must be a name such as eu-west-1");
  }
  const { protocol, host, hostname, pathname } = parseEndpoint(
    endpoint || awsEndpoint(region, fips),
  );
  const given = pathname.replace(/\/+$/, "");
  // Dashboards show an endpoint with the bucket in it.
  const path = given.endsWith(`/${bucket}`) ? given.slice(0, -bucket.length - 1) : given;
  if (hostname.startsWith(`${bucket}.`) && AFTER_BUCKET.test(hostname.slice(bucket.length + 1))) {
    return `${protocol}//${host}${path}`;
  }
  const wantsHost = addressing === "virtual" || (!endpoint && addressing !== "path");
  // A certificate covers one label, so a name with dots cannot go in the host.
  return wantsHost && HOST_LABEL.test(bucket) && !/^([\d.]+|\[.*)$/.test(hostname)
    ? `${protocol}//${bucket}.${host}${path}`
    : `${protocol}//${host}${path}/${bucket}`;
}

export function isAws(base: string): boolean {
  return AWS_HOST.test(new URL(base).hostname);
}

/** Escapes all that a signature escapes, so that the store sees what was signed. */
function escape(text: string): string {
  return encodeURIComponent(text)
    .replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
}

export type Query = Record<string, string | undefined>;

/** The URL of a key, or with none, of the bucket. */
export function requestUrl(base: string, key: string | undefined, query: Query = {}): URL {
  const path = key === undefined ? "" : `/${key.split("/").map(escape).join("/")}`;
  const pairs = Object.entries(query)
    .flatMap(([name, value]) => value === undefined ? [] : `${name}=${escape(value)}`);
  return new URL(base + path + (pairs.length ? `?${pairs.join("&")}` : ""));
}
