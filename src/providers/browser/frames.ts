// Extracts the visible content of a document and its frames, checking each frame against `sites`.

import type { Node } from "../../content/documents/html/tree.ts";
import { BridgeError } from "../../contract/errors.ts";
import { isTransient } from "../../contract/failure.ts";
import { attach, type Attached, capture } from "./capture.ts";
import type { Omission } from "./omissions.ts";
import type { PageDocument, PageNode } from "./snapshot.ts";
import type { Browser } from "./tabs.ts";
import { omit, visibleContent } from "./visible.ts";

const ERROR_PAGE_SCHEME = "chrome-error:";

export interface FrameContext {
  browser: Browser;
  socket: Attached;
  omissions: Set<Omission>;
}

/**
 * Tests for a sandboxed `srcdoc` frame. Its origin is opaque, but its parent supplies its content.
 */
function isSandboxedSrcdoc({ attribute }: PageNode, url: string): boolean {
  return url === "about:srcdoc" && attribute("srcdoc") !== undefined &&
    !/allow-same-origin/i.test(attribute("sandbox") ?? "allow-same-origin");
}

/**
 * Checks the origin of a document without a host, such as about:blank, which a frame from a
 * disallowed site can also navigate to.
 */
async function hasAllowedOrigin(
  { browser, socket }: FrameContext,
  owner: PageNode,
  page: PageDocument,
): Promise<boolean> {
  const key = await socket.send("Storage.getStorageKeyForFrame", { frameId: page.frameId });
  if (!key || !browser.allows(key.storageKey)) return false;
  // Confirm that the origin belongs to the captured document, and not to a later one.
  const now = await socket.send("DOM.describeNode", { backendNodeId: owner.id });
  return now?.node.contentDocument?.backendNodeId === page.id;
}

async function inSameProcess(
  source: FrameContext,
  owner: PageNode,
  page: PageDocument,
): Promise<Node[] | Omission> {
  const { url, nodes } = page;
  if (url.startsWith(ERROR_PAGE_SCHEME)) return "frame";
  const isBlank = /^(about:blank)?$/.test(url) && nodes.length <= 4;
  if (isBlank) return /^(about:|javascript:|$)/.test(owner.attribute("src") ?? "") ? [] : "frame";
  const isAllowed = source.browser.allows(url) || isSandboxedSrcdoc(owner, url) ||
    (/^(about|blob):/.test(url) && await hasAllowedOrigin(source, owner, page));
  return isAllowed ? await contentOf(source, page) : "foreign";
}

async function inOwnProcess(source: FrameContext, owner: PageNode): Promise<Node[] | Omission> {
  const { browser } = source;
  const described = await source.socket.send("DOM.describeNode", { backendNodeId: owner.id });
  const id = described?.node.frameId;
  const url = id && await browser.frameUrl(id);
  if (!id || !url) return /^(embed|object)$/.test(owner.name) ? "viewer" : "frame";
  const accepts = (url: string): boolean => browser.allows(url) || isSandboxedSrcdoc(owner, url);
  if (!accepts(url)) return "foreign";
  try {
    using socket = await attach(browser, id);
    socket.draw = source.socket.draw;
    const page = await capture(socket, accepts, browser.call);
    return page ? await contentOf({ ...source, socket }, page) : "frame";
  } catch (error) {
    browser.call.signal.throwIfAborted();
    // Removing a frame also drops its connection, which is not a network failure.
    const isLost = isTransient(error) && await browser.frameUrl(id) !== undefined;
    if (isLost || !(error instanceof BridgeError)) throw error;
    return "frame";
  }
}

/** Returns the visible content of `page`, whose host the caller must already have checked. */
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
