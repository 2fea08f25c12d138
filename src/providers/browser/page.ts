// Reads one tab as Markdown, if it matches `sites` at that moment.

import { pageText } from "../../content/documents/html/elements.ts";
import { fingerprint } from "../../content/hash.ts";
import { BridgeError, providerError } from "../../contract/errors.ts";
import { type Attached, capture } from "./capture.ts";
import { contentOf } from "./frames.ts";
import { maskTitle, maskUrl } from "./mask.ts";
import { type Omission, OMISSIONS } from "./omissions.ts";
import type { Browser } from "./tabs.ts";

export interface TabContent {
  text: string;
  version: string;
  omissions: Omission[];
}

async function pageOf(browser: Browser, socket: Attached): Promise<TabContent> {
  const document = await capture(socket, browser.allows, browser.call);
  if (!document) {
    throw providerError("The tab has not loaded its page", "Ask the user to check and reload it.");
  }
  const found = new Set<Omission>();
  const childNodes = await contentOf({ browser, socket, omissions: found }, document, true);
  const content = pageText(maskTitle(document.title), { childNodes }).text;
  const text = `<!-- ${maskUrl(document.url)} -->\n${content && `\n${content}\n`}`;
  // Frames respond in any order, so use a fixed one.
  const omissions = (Object.keys(OMISSIONS) as Omission[]).filter((kind) => found.has(kind));
  return { text, version: fingerprint(text), omissions };
}

/** Reads a tab. Returns undefined if it has been closed or has left `sites`. */
export async function readTab(
  browser: Browser,
  id: string,
  attaching: Promise<Attached>,
): Promise<TabContent | undefined> {
  let page: TabContent;
  try {
    using socket = await attaching;
    page = await pageOf(browser, socket);
  } catch (error) {
    // Even an error would reveal a tab that has left `sites`.
    if (!await browser.tab(id)) return undefined;
    if (!(error instanceof RangeError)) throw error;
    throw new BridgeError("limit_exceeded", "The page is nested too deeply to be read");
  }
  // Check the tab again: in a view-source: tab, the document reports the original page's URL.
  return await browser.tab(id) && page;
}
