// Opens the http provider, which reads a REST API with GET requests.

import type { OpenContext } from "../../contract/definition.ts";
import type { Provider } from "../../contract/provider.ts";
import { isUnencrypted } from "../../kit/http/url.ts";
import { createApi } from "./api.ts";
import { openCatalog } from "./catalog.ts";
import { createGuard } from "./guard.ts";
import { createReader } from "./pages.ts";
import type { HttpSettings } from "./settings.ts";
import { checkApi } from "./status.ts";

export function openHttp(settings: HttpSettings, { name }: OpenContext): Provider {
  const { url, headers, paths, openapi } = settings;
  const guard = createGuard(settings, name);
  const api = createApi(settings, guard);
  const read = createReader(settings, guard, api);
  return {
    ...openCatalog(settings, guard),
    read: ({ path }, call) => read(path, call),
    async status(call) {
      const warnings = [...openapi?.warnings ?? []];
      if (isUnencrypted(url) && Object.keys(headers).length) {
        warnings.push("The headers are sent unencrypted. Use an https:// URI.");
      }
      warnings.push(...await checkApi(api, paths, call));
      return { message: `Connected to ${url}`, warnings };
    },
  };
}
