// Defines the github provider.

import { defineProvider, type ProviderDefinition } from "../../contract/definition.ts";
import { BridgeError } from "../../contract/errors.ts";
import { parseBaseUrl, urlAddress } from "../../kit/http/url.ts";
import { encodingOption, listOption, localeOption, textOption } from "../../kit/options.ts";
import { type GithubSettings, parseRepository, PATHS } from "./settings.ts";

function parseApiUrl(text: string): URL {
  const url = parseBaseUrl(text);
  if (url) return new URL(url.href.replace(/\/*$/, "/"));
  throw new BridgeError(
    "invalid_uri",
    '"api_url" must be an http(s) URL with no credentials or query, such as https://host/api/v3',
  );
}

export const github: ProviderDefinition = defineProvider({
  type: "github",
  schemes: ["github"],
  verbs: ["ls", "read", "search", "describe", "write"],
  paths: PATHS,
  options: {
    token: textOption,
    api_url: textOption,
    ref: textOption,
    exclude: listOption,
    encoding: encodingOption,
    locale: localeOption,
  },
  secretOptions: ["token"],
  checkUri: parseRepository,
  resolve({ uri, api_url = "https://api.github.com", ref, exclude = [], encoding, ...options }) {
    const repository = parseRepository(uri);
    const api = parseApiUrl(api_url);
    const token = options.token?.trim() || undefined;
    const target = { repository, apiUrl: api.href, ...(ref && { ref }) };
    const settings: GithubSettings = { ...target, token, exclude, encoding };
    return { settings, grant: { net: [urlAddress(api)] }, target, secrets: [token] };
  },
  open: async (settings, context) => (await import("./driver.ts")).openGithub(settings, context),
});
