// Takes the snapshot of a tab or a frame, without waiting long for one that does not answer.

import { BridgeError } from "../../contract/errors.ts";
import type { Call } from "../../contract/provider.ts";
import { type Draw, drawerOf, settleAnimations } from "./animations.ts";
import type { FrameTree } from "./protocol.ts";
import { documentOf, isPutOff, type PageDocument, STYLES } from "./snapshot.ts";
import type { Socket } from "./socket.ts";
import type { Browser } from "./tabs.ts";

const PATIENCE_MS = 5000;
// The shares of the time that is left, so that there is always some to tell of the failure.
const SHARE_TO_ANSWER = 0.3;
const SHARE_TO_WORK = 0.6;
const MAX_PUT_OFF = 1000;

/** A tab or a frame that has answered once. */
export interface Attached extends Socket {
  /** The frames in its process that show a PDF. */
  viewers: Set<string>;
  /** It works only for a tab, so a frame must use its tab's. */
  draw: Draw;
  /** The nodes in its process whose animations had not ended when it was captured. */
  animated: Set<number>;
}

/** The error for a tab that is there but cannot be read. `why` follows "The tab". */
export function unreadable(why: string, suggestion: string): BridgeError {
  return new BridgeError("provider_error", `The tab ${why}`, { suggestion });
}

function silent(): BridgeError {
  return unreadable(
    "is not responding",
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
  const patience = new AbortController();
  const socket = browser.attach(id, AbortSignal.any([signal, patience.signal, stop ?? signal]));
  const sender = (share: number, most: number): Socket["send"] => async (method, params) => {
    const ms = Math.min(most, (deadline - Date.now()) * share);
    const reply = socket.send(method, params);
    let isSettled = false;
    const timer = setTimeout(async () => {
      // The browser answers this in the tab's place. If it does not, the network is at fault.
      await socket.send("Target.getTargetInfo", {}).catch(() => {});
      if (!isSettled) patience.abort(silent());
    }, ms);
    return await reply.finally(() => {
      isSettled = true;
      clearTimeout(timer);
    });
  };
  try {
    // A cheap question first, since a large page may rightly take long over its snapshot.
    const reply = await sender(SHARE_TO_ANSWER, PATIENCE_MS)("Page.getFrameTree", {});
    if (!reply) throw silent();
    const viewers = new Set(viewersIn(reply.frameTree));
    const send = sender(SHARE_TO_WORK, 12 * PATIENCE_MS);
    return { ...socket, send, viewers, draw: drawerOf(socket), animated: new Set() };
  } catch (error) {
    socket[Symbol.dispose]();
    throw error;
  }
}

async function snapshot(socket: Socket): Promise<PageDocument> {
  const params = { computedStyles: STYLES, includeDOMRects: true } as const;
  const reply = await socket.send("DOMSnapshot.captureSnapshot", params);
  if (!reply?.documents.length) throw silent();
  return documentOf(reply);
}

/** The document and its address are from one instant. Undefined if `accepts` refuses that. */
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
  const putOff = accepts(page.url) ? page.nodes.filter(isPutOff).slice(0, MAX_PUT_OFF) : [];
  if (putOff.length) {
    // Asking for the box of a child makes the browser lay it out, without any scrolling.
    await Promise.all(putOff.map(({ children }) => {
      const child = children.find(({ name }) => /^\w/.test(name)) ?? children[0]!;
      return socket.send("DOM.getBoxModel", { backendNodeId: child.id });
    }));
    page = await snapshot(socket);
  }
  return accepts(page.url) ? page : undefined;
}
