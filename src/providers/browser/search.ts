// Searches the visible text of tabs, and reports those that could not be read in full.

import { memorySource } from "../../content/bytes.ts";
import { matchView } from "../../content/documents/view_match.ts";
import { compareText } from "../../content/order.ts";
import type { FileToRank, RankRequest } from "../../contract/built_in.ts";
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

/** Returns a tab's content, or undefined after reporting why it could not be read. */
type TabReader = (id: string) => Promise<TabContent | undefined>;

/** Attaches to all tabs concurrently, so that any number of frozen tabs cost one timeout. */
function attachAll(
  browser: Browser,
  ids: string[],
  skip: SearchRequest["skip"],
): { read: TabReader } & AsyncDisposable {
  const stop = new AbortController();
  const attaching = new Map(ids.map((id) => [id, attach(browser, id, stop.signal)]));
  const attached = Promise.allSettled(attaching.values());
  return {
    read: (path) =>
      readTab(browser, path, attaching.get(path)!).catch((error) => {
        browser.call.signal.throwIfAborted();
        if (!(error instanceof BridgeError) || isTransient(error)) throw error;
        return void skip?.({
          ...error.code === "limit_exceeded" ? TOO_LARGE : NOT_RESPONDING,
          path,
        });
      }),
    async [Symbol.asyncDispose](): Promise<void> {
      stop.abort();
      for (const each of await attached) if ("value" in each) each.value[Symbol.dispose]();
    },
  };
}

function reportOmissions(path: string, page: TabContent, skip: SearchRequest["skip"]): void {
  for (const reason of new Set(page.omissions.map((kind) => OMISSIONS[kind].reason))) {
    if (reason) skip?.({ reason, suggestion: PARTLY_SEARCHED, path });
  }
}

export async function* searchTabs(
  browser: Browser,
  tabs: Tab[],
  request: SearchRequest,
): Stream<Omit<Hit, "from">> {
  const [resume, lastLine, version] = positionOf(request.after);
  const ids = tabs.map(({ id }) => id)
    .filter((id) => compareText(id, resume) >= 0 && request.includes(id));
  await using attached = attachAll(browser, ids, request.skip);
  for (const [i, path] of ids.entries()) {
    if (i > 0 && request.shouldPause?.()) return yield [{ position: [path, 0] }];
    const page = await attached.read(path);
    if (!page) continue;
    const given = path === resume ? lastLine : 0;
    if (given && page.version !== version) throw invalidCursor("the page has changed");
    const matches = await matchView(page.text, request.match);
    yield matches.filter(({ line }) => line > given)
      .map((match) => ({ value: { path, ...match }, position: [path, match.line, page.version] }));
    reportOmissions(path, page, request.skip);
  }
}

/** Yields each tab's text as a file. It is read first, since the connection closes afterwards. */
export async function* tabsToRank(
  browser: Browser,
  tabs: Tab[],
  { includes, skip }: RankRequest,
): AsyncGenerator<FileToRank[]> {
  const ids = tabs.map(({ id }) => id).filter(includes);
  await using attached = attachAll(browser, ids, skip);
  for (const path of ids) {
    const page = await attached.read(path);
    if (!page) continue;
    reportOmissions(path, page, skip);
    yield [{ path, isView: true, open: () => ({ path, bytes: memorySource(page.text) }) }];
  }
}
