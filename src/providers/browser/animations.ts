// Lets a tab's animations catch up. A browser draws no frames for a background tab, so one that
// has never been in front stays at the start of every fade-in.

import type { Call } from "../../contract/provider.ts";
import { finishesWithin, sleep } from "../../runtime/waiting.ts";
import type { Animation } from "./protocol.ts";
import { hasText, type PageDocument } from "./snapshot.ts";
import type { Socket } from "./socket.ts";
import { FAINTEST } from "./view.ts";

const MAX_WAIT_MS = 2000;
const SHARE_TO_WAIT = 0.1;
const FIRST_FRAME_MS = 500;
const NEXT_FRAME_MS = 100;
const MAX_ANIMATIONS = 1000;

/** Makes the browser draw a tab and its frames, and waits for that for at most `ms`. */
export type Draw = (ms: number) => Promise<unknown>;

/**
 * A screenshot is the one way to get a frame drawn while the page still counts as hidden. The
 * picture is dropped, and a background tab in which nothing changes never sends one.
 */
export function drawerOf(socket: Socket): Draw {
  const params = { format: "jpeg", quality: 0, optimizeForSpeed: true } as const;
  return (ms) => finishesWithin(socket.send("Page.captureScreenshot", params), ms);
}

/** A script may reveal such text in its first frame, so that no animation exists yet. */
function hasTransparentText({ nodes }: PageDocument): boolean {
  return nodes.some((node) =>
    node.content
      ? hasTransparentText(node.content())
      : parseFloat(node.style("opacity")) < FAINTEST && hasText(node)
  );
}

/** Infinite for one that repeats for ever, runs backwards, or follows the scroll position. */
function timeLeft({ source, playbackRate, viewOrScrollTimeline }: Animation, now: number): number {
  const { delay = 0, duration = 0, iterations = Infinity } = source ?? {};
  if (viewOrScrollTimeline || playbackRate <= 0 || iterations === Infinity) return Infinity;
  return (delay + duration * iterations - now) / playbackRate;
}

/**
 * Draws frames until the short animations have ended. Gives the ids of the nodes that are still
 * animated, or undefined if there was nothing to draw, so that `page` is up to date.
 */
export async function settleAnimations(
  socket: Socket & { draw: Draw },
  page: PageDocument,
  { signal, deadline }: Call,
): Promise<Set<number> | undefined> {
  const running = new Map<string, Animation>();
  for (const event of ["Animation.animationStarted", "Animation.animationUpdated"] as const) {
    socket.on(event, ({ animation }) => {
      if (animation.playState !== "running") running.delete(animation.id);
      else if (running.size < MAX_ANIMATIONS) running.set(animation.id, animation);
    });
  }
  // This reports the animations that exist already, too.
  await socket.send("Animation.enable", {});
  const isTimed = running.values().some((animation) => timeLeft(animation, 0) < Infinity);
  if (!isTimed && !hasTransparentText(page)) return undefined;

  const until = Date.now() + Math.min(MAX_WAIT_MS, (deadline - Date.now()) * SHARE_TO_WAIT);
  await socket.draw(Math.min(FIRST_FRAME_MS, until - Date.now()));
  while (true) {
    await socket.draw(NEXT_FRAME_MS);
    const waits = await Promise.all([...running].map(async ([id, animation]) => {
      const reply = await socket.send("Animation.getCurrentTime", { id });
      const left = reply ? timeLeft(animation, reply.currentTime) : 0;
      // The browser rounds its times.
      if (left < 1) running.delete(id);
      return left >= 1 && Date.now() + left < until ? left : 0;
    }));
    const wait = Math.max(0, ...waits);
    if (!wait) break;
    await sleep(wait, signal);
  }
  return new Set(running.values().flatMap(({ source }) => [source?.backendNodeId ?? []].flat()));
}
