// Lets a tab's animations finish. Browsers render no frames for background tabs, so a tab that has
// never been in the foreground is stuck at the start of every fade-in.

import type { Call } from "../../contract/provider.ts";
import { finishesWithin, sleep } from "../../runtime/waiting.ts";
import { MIN_OPACITY } from "./clipping.ts";
import type { Animation } from "./protocol.ts";
import { hasText, type PageDocument } from "./snapshot.ts";
import type { Socket } from "./socket.ts";

const MAX_WAIT_MS = 2000;
const WAIT_FRACTION = 0.1;
const FIRST_FRAME_MS = 500;
const NEXT_FRAME_MS = 100;
const MAX_ANIMATIONS = 1000;

/** Makes the browser render a tab and its iframes, and waits up to `ms` for that. */
export type Draw = (ms: number) => Promise<unknown>;

/**
 * Returns a `Draw` that requests a screenshot, the only way to render a page while it stays hidden.
 * The image is discarded, and a background tab in which nothing changes never sends one.
 */
export function createDraw(socket: Socket): Draw {
  const params = { format: "jpeg", quality: 0, optimizeForSpeed: true } as const;
  return (ms) => finishesWithin(socket.send("Page.captureScreenshot", params), ms);
}

/** Tests for transparent text, which a script may start to animate only on the first frame. */
function hasTransparentText({ nodes }: PageDocument): boolean {
  return nodes.some((node) =>
    node.content
      ? hasTransparentText(node.content())
      : parseFloat(node.style("opacity")) < MIN_OPACITY && hasText(node)
  );
}

/** Returns the time left in ms, or Infinity for an endless, reversed or scroll-driven animation. */
function timeLeft({ source, playbackRate, viewOrScrollTimeline }: Animation, now: number): number {
  const { delay = 0, duration = 0, iterations = Infinity } = source ?? {};
  if (viewOrScrollTimeline || playbackRate <= 0 || iterations === Infinity) return Infinity;
  return (delay + duration * iterations - now) / playbackRate;
}

/**
 * Renders one frame, waiting for the page's main thread before and after it. `draw` alone times out
 * on a slow frame, before its animations are reported. `Page.getFrameTree` is used only to wait,
 * since the page cannot answer it while a script is running.
 */
async function drawWhenIdle(socket: Socket & { draw: Draw }): Promise<void> {
  await socket.send("Page.getFrameTree", {});
  await socket.draw(NEXT_FRAME_MS);
  await socket.send("Page.getFrameTree", {});
}

/**
 * Renders frames until short animations have ended. Returns the ids of the nodes that are still
 * animating, or undefined if nothing needed rendering and `page` is still current.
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
  // This also reports existing animations.
  await socket.send("Animation.enable", {});
  const isTimed = running.values().some((animation) => timeLeft(animation, 0) < Infinity);
  if (!isTimed && !hasTransparentText(page)) return undefined;

  const until = Date.now() + Math.min(MAX_WAIT_MS, (deadline - Date.now()) * WAIT_FRACTION);
  await socket.draw(Math.min(FIRST_FRAME_MS, until - Date.now()));
  while (true) {
    await drawWhenIdle(socket);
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
