// Gives a document's visible content with that of its frames, each checked against `sites` itself.

import type { Node } from "../../content/documents/elements.ts";
import { BridgeError } from "../../contract/errors.ts";
import { isTransient } from "../../contract/failure.ts";
import { attach, type Attached, capture } from "./capture.ts";
import type { Omission } from "./omissions.ts";
import type { PageDocument, PageNode } from "./snapshot.ts";
import type { Browser } from "./tabs.ts";
import { omit, visibleContent } from "./visible.ts";

const FAILED = "chrome-error:";

export interface FrameContext {
  browser: Browser;
  socket: Attached;
  omissions: Set<Omission>;
}

/** Such a frame has no origin to ask for, and what it shows is written in its parent. */
function isSealedText({ attribute }: PageNode, url: string): boolean {
  return url === "about:srcdoc" && attribute("srcdoc") !== undefined &&
    !/allow-same-origin/i.test(attribute("sandbox") ?? "allow-same-origin");
}

/** For a document without a host, such as about:blank, which a foreign frame can turn into too. */
async function hasOwnOrigin(
  source: FrameContext,
  owner: PageNode,
  page: PageDocument,
): Promise<boolean> {
  const { browser, socket } = source;
  const key = await socket.send("Storage.getStorageKeyForFrame", { frameId: page.frameId });
  if (!key || !browser.allows(key.storageKey)) return false;
  // The origin must be that of the document in the snapshot, and not of one that came after it.
  const now = await socket.send("DOM.describeNode", { backendNodeId: owner.id });
  return now?.node.contentDocument?.backendNodeId === page.id;
}

async function inSameProcess(
  source: FrameContext,
  owner: PageNode,
  page: PageDocument,
): Promise<Node[] | Omission> {
  const { url, nodes } = page;
  if (url.startsWith(FAILED)) return "frame";
  const isBlank = /^(about:blank)?$/.test(url) && nodes.length <= 4;
  if (isBlank) return /^(about:|javascript:|$)/.test(owner.attribute("src") ?? "") ? [] : "frame";
  const isAllowed = source.browser.allows(url) || isSealedText(owner, url) ||
    (/^(about|blob):/.test(url) && await hasOwnOrigin(source, owner, page));
  return isAllowed ? await contentOf(source, page) : "foreign";
}

async function inOwnProcess(source: FrameContext, owner: PageNode): Promise<Node[] | Omission> {
  const { browser } = source;
  const described = await source.socket.send("DOM.describeNode", { backendNodeId: owner.id });
  const id = described?.node.frameId;
  const url = id && await browser.frameAddress(id);
  if (!id || !url) return /^(embed|object)$/.test(owner.name) ? "viewer" : "frame";
  const accepts = (url: string): boolean => browser.allows(url) || isSealedText(owner, url);
  if (!accepts(url)) return "foreign";
  try {
    using socket = await attach(browser, id);
    socket.draw = source.socket.draw;
    const page = await capture(socket, accepts, browser.call);
    return page ? await contentOf({ ...source, socket }, page) : "frame";
  } catch (error) {
    browser.call.signal.throwIfAborted();
    // A frame that is removed meanwhile drops its connection too.
    const isLost = isTransient(error) && await browser.frameAddress(id) !== undefined;
    if (isLost || !(error instanceof BridgeError)) throw error;
    return "frame";
  }
}

/** `page` has passed the check of its host. */
export async function contentOf(
  source: FrameContext,
  page: PageDocument,
  isTab = false,
): Promise<Node[]> {
  const { socket, omissions } = source;
  if (socket.viewers.has(page.frameId)) return omit(omissions, "viewer");
  const { nodes, frames } = visibleContent(page, isTab, omissions, socket.animated);
  await Promise.all(frames.map(async ({ owner, slot }) => {
    const content = owner.content
      ? await inSameProcess(source, owner, owner.content())
      : await inOwnProcess(source, owner);
    slot.childNodes = typeof content === "string" ? omit(omissions, content) : content;
  }));
  return nodes;
}
