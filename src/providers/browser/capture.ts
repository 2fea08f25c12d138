// Captures a snapshot of a tab or frame, with timeouts for those that do not respond.

import { type BridgeError, providerError } from "../../contract/errors.ts";
import type { Call } from "../../contract/provider.ts";
import { createDraw, type Draw, settleAnimations } from "./animations.ts";
import type { FrameTree } from "./protocol.ts";
import { documentOf, isDeferred, type PageDocument, STYLES } from "./snapshot.ts";
import type { Socket } from "./socket.ts";
import type { Browser } from "./tabs.ts";

const PROBE_TIMEOUT_MS = 5000;
// Fractions of the call's remaining time, so that there is always time left to report a failure.
const PROBE_FRACTION = 0.3;
const COMMAND_FRACTION = 0.6;
const MAX_DEFERRED_NODES = 1000;

/** A connection to a tab or frame that has responded at least once. */
export interface Attached extends Socket {
  /** The frames in its process that show a PDF. */
  viewers: Set<string>;
  /** Only tabs can be drawn, so a frame must use its tab's function. */
  draw: Draw;
  /** The nodes in its process whose animations had not ended when it was captured. */
  animated: Set<number>;
}

function notResponding(): BridgeError {
  return providerError(
    "The tab is not responding",
    "It may be showing a dialog, busy, still loading, asleep or crashed. " +
      "Ask the user to switch to it and close any dialog.",
  );
}

function viewersIn({ frame, childFrames = [] }: FrameTree): string[] {
  const own = frame.mimeType === "application/pdf" ? [frame.id] : [];
  return [...own, ...childFrames.flatMap(viewersIn)];
}

export async function attach(browser: Browser, id: string, stop?: AbortSignal): Promise<Attached> {
  const { signal, deadline } = browser.call;
  const timeout = new AbortController();
  const socket = browser.attach(id, AbortSignal.any([signal, timeout.signal, stop ?? signal]));
  const sender = (fraction: number, maxMs: number): Socket["send"] => async (method, params) => {
    const ms = Math.min(maxMs, (deadline - Date.now()) * fraction);
    const reply = socket.send(method, params);
    let isSettled = false;
    const timer = setTimeout(async () => {
      // The browser process answers this, not the tab. If it hangs too, the network is at fault.
      await socket.send("Target.getTargetInfo", {}).catch(() => {});
      if (!isSettled) timeout.abort(notResponding());
    }, ms);
    return await reply.finally(() => {
      isSettled = true;
      clearTimeout(timer);
    });
  };
  try {
    // Probe with a cheap command first, since a large page's snapshot can legitimately be slow.
    const reply = await sender(PROBE_FRACTION, PROBE_TIMEOUT_MS)("Page.getFrameTree", {});
    if (!reply) throw notResponding();
    const viewers = new Set(viewersIn(reply.frameTree));
    const send = sender(COMMAND_FRACTION, 12 * PROBE_TIMEOUT_MS);
    return { ...socket, send, viewers, draw: createDraw(socket), animated: new Set() };
  } catch (error) {
    socket[Symbol.dispose]();
    throw error;
  }
}

async function snapshot(socket: Socket): Promise<PageDocument> {
  const params = { computedStyles: STYLES, includeDOMRects: true } as const;
  const reply = await socket.send("DOMSnapshot.captureSnapshot", params);
  if (!reply?.documents.length) throw notResponding();
  return documentOf(reply);
}

/** Captures a document and its URL atomically. Returns undefined if `accepts` rejects the URL. */
export async function capture(
  socket: Attached,
  accepts: (url: string) => boolean,
  call: Call,
): Promise<PageDocument | undefined> {
  let page = await snapshot(socket);
  const animated = accepts(page.url) && await settleAnimations(socket, page, call);
  if (animated) {
    socket.animated = animated;
    page = await snapshot(socket);
  }
  if (!accepts(page.url)) return undefined;
  const deferred = page.nodes.filter(isDeferred).slice(0, MAX_DEFERRED_NODES);
  if (deferred.length) {
    // Requesting a child's box forces layout without scrolling.
    await Promise.all(deferred.map(({ children }) => {
      const child = children.find(({ name }) => /^\w/.test(name)) ?? children[0]!;
      return socket.send("DOM.getBoxModel", { backendNodeId: child.id });
    }));
    page = await snapshot(socket);
  }
  return accepts(page.url) ? page : undefined;
}
