// Defines the browser provider.

import {
  defineProvider,
  type OptionSchema,
  type ProviderDefinition,
} from "../../contract/definition.ts";
import { BridgeError } from "../../contract/errors.ts";
import { parseAddress } from "../../kit/http/url.ts";
import { listOption } from "../../kit/options.ts";
import type { BrowserSettings } from "./settings.ts";
import { normalizeSite } from "./sites.ts";

const DEFAULT_PORT = 9222;

function parseUri(uri: string): string {
  const address = parseAddress(uri.replace(/^cdp:\/\//i, ""), DEFAULT_PORT);
  if (address) return address;
  throw new BridgeError(
    "invalid_uri",
    "Expected the browser's remote debugging host and port, such as cdp://127.0.0.1:9222",
  );
}

const sitesOption: OptionSchema<string[]> = {
  "~standard": {
    validate(value) {
      const list = listOption["~standard"].validate(value);
      const sites = ("value" in list && list.value || []).map(normalizeSite);
      if (sites.length && sites.every((site) => site !== undefined)) return { value: sites };
      const message = sites.length
        ? `item ${sites.indexOf(undefined) + 1} must be a host without a scheme or a path, ` +
          "such as example.com, *.example.com or localhost:3000"
        : "it is required. List the hosts whose tabs may be read, " +
          "such as --set 'sites=example.com,*.example.org'";
      return { issues: [{ message }] };
    },
  },
};

export const browser: ProviderDefinition = defineProvider({
  type: "browser",
  schemes: ["cdp"],
  verbs: ["ls", "read", "search", "describe"],
  paths: ["<tab id>"],
  reads: "files",
  options: { sites: sitesOption },
  checkUri: parseUri,
  resolve({ uri, sites }) {
    const address = parseUri(uri);
    const settings: BrowserSettings = { address, sites };
    return { settings, grant: { net: [address] }, target: { address, sites } };
  },
  open: async (settings, context) => (await import("./driver.ts")).openBrowser(settings, context),
});
