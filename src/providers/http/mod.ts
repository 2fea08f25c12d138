// Defines the http provider.

import { defineProvider, type ProviderDefinition } from "../../contract/definition.ts";
import { BridgeError } from "../../contract/errors.ts";
import { parseBaseUrl, urlAddress } from "../../kit/http/url.ts";
import { textOption } from "../../kit/options.ts";
import { resolveOpenApi } from "./openapi.ts";
import { headersOption, nextOption, pathsOption } from "./options.ts";
import { headerSecrets } from "./secrets.ts";
import type { HttpSettings } from "./settings.ts";

function parseUri(uri: string): URL {
  const url = parseBaseUrl(uri);
  if (url) return url;
  throw new BridgeError(
    "invalid_uri",
    "Expected the API's base URL, without credentials, a query or a fragment",
    { suggestion: 'For example, use https://example.com/api. Put credentials in "headers".' },
  );
}

function missingKeys({ paths, openapi }: Record<string, unknown>): string | undefined {
  if (!paths !== !openapi) return undefined;
  return 'An http provider needs either "paths" or "openapi" to say what it may read, but not both';
}

export const http: ProviderDefinition = defineProvider({
  type: "http",
  schemes: ["https", "http"],
  verbs: ["ls", "read", "describe", "query"],
  paths: ["<a path from ls>[?<query string>]"],
  reads: "files",
  readsUrls: true,
  trustedOption: "openapi",
  options: { headers: headersOption, paths: pathsOption, openapi: textOption, next: nextOption },
  secretOptions: ["headers.*"],
  checkUri: parseUri,
  missingKeys,
  resolve(options, context) {
    const missing = missingKeys(options);
    if (missing) throw new BridgeError("config_parse_error", missing);
    const { headers = {}, next } = options;
    const base = parseUri(options.uri);
    const url = base.href.replace(/\/+$/, "");
    const { paths, openapi } = options.openapi
      ? resolveOpenApi(options.openapi, base, context)
      : { paths: options.paths!, openapi: undefined };
    const settings: HttpSettings = { url, headers, paths, next, openapi };
    return {
      settings,
      grant: { net: [urlAddress(base)], read: openapi ? [openapi.file] : [] },
      target: { url, paths: paths.toSorted(), headers: Object.keys(headers).sort() },
      secrets: headerSecrets(headers),
    };
  },
  open: async (settings, context) => (await import("./driver.ts")).openHttp(settings, context),
});
