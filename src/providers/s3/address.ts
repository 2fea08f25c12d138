// Parses S3 URIs, and builds the URLs of buckets and keys.

import { BridgeError, invalidValue } from "../../contract/errors.ts";
import { parseBaseUrl } from "../../kit/http/url.ts";

const BUCKET = /^[a-z0-9][\w.-]{1,253}[a-z0-9]$/i;
const HOST_LABEL = /^[a-z0-9][a-z0-9-]{1,61}[a-z0-9]$/;
const AWS_HOST = /(^|\.)s3[.-]([\w.-]+\.)?amazonaws\.(com|com\.cn|eu)$/;
// Host suffixes of services known to show endpoints with the bucket as the first label. On other
// hosts, such as minio.example.com, a first label equal to the bucket may be a coincidence.
const AFTER_BUCKET =
  /^(s3[.-]([\w.-]+\.)?amazonaws\.(com|com\.cn|eu)|[\w-]+\.(digitaloceanspaces|r2\.cloudflarestorage)\.com)$/;

export type Addressing = "path" | "virtual";

export interface Location {
  bucket: string;
  /** Empty or ending in a slash, so that `data` never matches `data-old`. */
  prefix: string;
}

/**
 * Returns whether a key has a `.` or `..` segment, percent-encoded or not. A URL cannot address
 * such a key, and a store or proxy might resolve it to a different one.
 */
export function hasDotSegment(key: string): boolean {
  return /(^|[/\\]|%2f|%5c)(\.|%2e){1,2}($|[/\\]|%2f|%5c)/i.test(key);
}

function invalid(problem: string): BridgeError {
  // Do not echo the URI, because people put credentials in it.
  return new BridgeError("invalid_uri", `The S3 URI ${problem}`, {
    suggestion: "Use s3://bucket or s3://bucket/prefix. Set the region, endpoint and " +
      "credentials as provider keys, as in --set region=eu-west-1.",
  });
}

/** Parses an `s3://` URI. As in the AWS CLI, the prefix is not percent-decoded. */
export function parseUri(uri: string): Location {
  const [, bucket = "", path = ""] = /^s3:\/\/([^/]*)\/?(.*)$/is.exec(uri) ?? [];
  if (/\?[\w-]+=/.test(uri)) throw invalid("must not have query parameters");
  if (!BUCKET.test(bucket)) throw invalid("must start with a valid bucket name");
  if (hasDotSegment(path)) throw invalid('cannot have "." or ".." in its prefix');
  if (!path.isWellFormed()) throw invalid("contains an unpaired UTF-16 surrogate");
  return { bucket, prefix: !path || path.endsWith("/") ? path : `${path}/` };
}

export function isRegion(text: string): boolean {
  return /^[\w-]{1,63}$/.test(text);
}

function awsEndpoint(region: string, fips?: boolean): string {
  const ending = region.startsWith("cn-") ? "com.cn" : region.startsWith("eusc-") ? "eu" : "com";
  return `https://${fips ? "s3-fips" : "s3"}.${region}.amazonaws.${ending}`;
}

/**
 * Returns the bucket's URL without a trailing slash. Falls back to path-style addressing when
 * virtual-hosted style is not possible.
 */
export function bucketUrl(
  bucket: string,
  region: string,
  endpoint?: string,
  { addressing, fips }: { addressing?: string; fips?: boolean } = {},
): string {
  if (!isRegion(region)) {
    throw invalidValue("The S3 region must be a name such as eu-west-1");
  }
  const url = parseBaseUrl(endpoint || awsEndpoint(region, fips));
  if (!url) {
    throw new BridgeError(
      "invalid_uri",
      "The S3 endpoint must be a URL without credentials or parameters, such as https://host:9000",
    );
  }
  const { protocol, host, hostname, pathname } = url;
  const given = pathname.replace(/\/+$/, "");
  // Some dashboards show the endpoint with the bucket included.
  const path = given.endsWith(`/${bucket}`) ? given.slice(0, -bucket.length - 1) : given;
  if (hostname.startsWith(`${bucket}.`) && AFTER_BUCKET.test(hostname.slice(bucket.length + 1))) {
    return `${protocol}//${host}${path}`;
  }
  const wantsHost = addressing === "virtual" || (!endpoint && addressing !== "path");
  // A wildcard certificate covers one label, so a name with dots cannot go in the host.
  return wantsHost && HOST_LABEL.test(bucket) && !/^([\d.]+|\[.*)$/.test(hostname)
    ? `${protocol}//${bucket}.${host}${path}`
    : `${protocol}//${host}${path}/${bucket}`;
}

export function isAws(base: string): boolean {
  return AWS_HOST.test(new URL(base).hostname);
}

/** Percent-encodes the same characters as SigV4, so that the store sees what was signed. */
function escape(text: string): string {
  return encodeURIComponent(text)
    .replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
}

export type Query = Record<string, string | undefined>;

/** Returns the URL of a key, or of the bucket if `key` is undefined. */
export function requestUrl(base: string, key: string | undefined, query: Query = {}): URL {
  const path = key === undefined ? "" : `/${key.split("/").map(escape).join("/")}`;
  const pairs = Object.entries(query)
    .flatMap(([name, value]) => value === undefined ? [] : `${name}=${escape(value)}`);
  return new URL(base + path + (pairs.length ? `?${pairs.join("&")}` : ""));
}
