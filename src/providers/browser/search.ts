// Searches the visible text of tabs, and reports those that could not be read in full.

import { matchView } from "../../content/documents/view_match.ts";
import { compareText } from "../../content/order.ts";
import { BridgeError, invalidCursor } from "../../contract/errors.ts";
import { isTransient } from "../../contract/failure.ts";
import type { Gap, SearchRequest, Stream } from "../../contract/provider.ts";
import type { Hit, Json } from "../../contract/values.ts";
import { attach } from "./capture.ts";
import { OMISSIONS } from "./omissions.ts";
import { readTab, type TabContent } from "./page.ts";
import type { Browser, Tab } from "./tabs.ts";

const PARTLY_SEARCHED = "These tabs were only partly searched. Use read to see what was omitted.";

const NOT_RESPONDING: Gap = {
  reason: "unreadable",
  suggestion: "These tabs are not responding or have not loaded. " +
    "Ask the user to switch to them and close any dialog, or reload them.",
};

const TOO_LARGE: Gap = { reason: "too_large", suggestion: "These pages are too large to read." };

/** Line 0 means the start of a tab, and stays valid if its content changes. */
type Position = [id: string, line: number, version?: string];

function positionOf(after: Json | undefined): Position {
  if (after === undefined) return ["", 0];
  if (Array.isArray(after) && typeof after[0] === "string" && Number.isInteger(after[1])) {
    return after as Position;
  }
  throw invalidCursor();
}

export async function* searchTabs(
  browser: Browser,
  tabs: Tab[],
  request: SearchRequest,
): Stream<Omit<Hit, "from">> {
  const [resume, lastLine, version] = positionOf(request.after);
  const ids = tabs.map(({ id }) => id)
    .filter((id) => compareText(id, resume) >= 0 && request.includes(id));
  // Attach to all tabs concurrently, so that any number of frozen tabs cost one timeout.
  const stop = new AbortController();
  const attaching = ids.map((id) => attach(browser, id, stop.signal));
  const attached = Promise.allSettled(attaching);
  try {
    for (const [i, path] of ids.entries()) {
      if (i > 0 && request.shouldPause?.()) return yield [{ position: [path, 0] }];
      let page: TabContent | undefined;
      try {
        page = await readTab(browser, path, attaching[i]!);
      } catch (error) {
        browser.call.signal.throwIfAborted();
        if (!(error instanceof BridgeError) || isTransient(error)) throw error;
        request.skip?.({ ...error.code === "limit_exceeded" ? TOO_LARGE : NOT_RESPONDING, path });
      }
      if (!page) continue;
      const given = path === resume ? lastLine : 0;
      if (given && page.version !== version) throw invalidCursor("the page has changed");
      const matches = await matchView(page.text, request.match);
      yield matches.filter(({ line }) => line > given)
        .map((match) => ({
          value: { path, ...match },
          position: [path, match.line, page.version],
        }));
      for (const reason of new Set(page.omissions.map((kind) => OMISSIONS[kind].reason))) {
        if (reason) request.skip?.({ reason, suggestion: PARTLY_SEARCHED, path });
      }
    }
  } finally {
    stop.abort();
    for (const each of await attached) if ("value" in each) each.value[Symbol.dispose]();
  }
}
