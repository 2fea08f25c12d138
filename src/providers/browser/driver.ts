// The browser provider's verbs. Nothing is cached, since a tab may leave `sites` at any time.

import { memorySource } from "../../content/bytes.ts";
import { verbStep } from "../../contract/actions.ts";
import type { BuiltInProvider } from "../../contract/built_in.ts";
import type { OpenContext } from "../../contract/definition.ts";
import { BridgeError, notFound } from "../../contract/errors.ts";
import type { Reading, Stream } from "../../contract/provider.ts";
import type { Entry, Hit, JsonObject } from "../../contract/values.ts";
import { cleanPath } from "../../kit/files/paths.ts";
import { isUnencrypted } from "../../kit/http/url.ts";
import { attach } from "./capture.ts";
import { OMISSIONS } from "./omissions.ts";
import { readTab } from "./page.ts";
import { searchTabs, tabsToRank } from "./search.ts";
import type { BrowserSettings } from "./settings.ts";
import { type Browser, connect, type Tab } from "./tabs.ts";

const INSECURE_WARNING = "The browser connection uses the network without TLS or authentication. " +
  "Anyone who can reach the port controls the browser.";

function entryOf({ id, title, url }: Tab): Entry {
  return { name: id, path: id, entry_type: "tab", title, url };
}

export function openBrowser(
  settings: BrowserSettings,
  { name: from, source }: OpenContext,
): BuiltInProvider {
  const { sites, address } = settings;

  /** Also used for a tab outside `sites`, so that the error does not reveal that it exists. */
  const noSuchTab = (path: string): BridgeError =>
    notFound(`"${path}" not found`, {
      suggestion: `Use ls to get the id of a tab that is open on ${sites.join(", ")}.`,
      steps: [verbStep("ls", from)],
    });

  async function tabsAt(browser: Browser, path: string): Promise<Tab[]> {
    const id = cleanPath(path);
    if (!id) return await browser.tabs();
    const tab = await browser.tab(id);
    if (!tab) throw noSuchTab(path);
    return [tab];
  }

  return {
    async status(call) {
      using browser = await connect(settings, call);
      const { length } = await browser.tabs();
      const tabs = `${length} ${length === 1 ? "tab" : "tabs"} matching sites`;
      return {
        message: `Connected to ${source} (${browser.product}, ${tabs})`,
        warnings: isUnencrypted(`http://${address}`) ? [INSECURE_WARNING] : [],
      };
    },

    async ls({ path }, call): Promise<Entry[]> {
      using browser = await connect(settings, call);
      return (await tabsAt(browser, path)).map(entryOf);
    },

    async read({ path }, call): Promise<Reading> {
      if (!cleanPath(path)) {
        throw new BridgeError("provider_error", "Cannot read the root; use ls to list the tabs", {
          steps: [verbStep("ls", from)],
        });
      }
      using browser = await connect(settings, call);
      const { id } = (await tabsAt(browser, path))[0]!;
      const page = await readTab(browser, id, attach(browser, id));
      if (!page) throw noSuchTab(path);
      const { text, version, omissions } = page;
      const notice = omissions.map((kind) => OMISSIONS[kind].notice).join(" ");
      return {
        kind: "file",
        bytes: memorySource(text),
        metadata: { path: id, content_type: "text/markdown", version, ...(notice && { notice }) },
      };
    },

    async *search(request, call): Stream<Omit<Hit, "from">> {
      using browser = await connect(settings, call);
      yield* searchTabs(browser, await tabsAt(browser, request.path), request);
    },

    async *filesToRank(request, call) {
      using browser = await connect(settings, call);
      yield* tabsToRank(browser, await tabsAt(browser, request.path), request);
    },

    async describe({ path }, call): Promise<JsonObject> {
      using browser = await connect(settings, call);
      const tabs = await tabsAt(browser, path);
      if (cleanPath(path)) return entryOf(tabs[0]!);
      return { sites, tabs: tabs.map(({ id, title, url }) => ({ path: id, title, url })) };
    },
  };
}
