// Adds the @context button to a chat page, and opens the picker over it.

import {
  type Caret,
  caretIn,
  findBox,
  insertText,
  restore,
  textOf,
  widened,
} from "./message_box.ts";
import { extension, onMessage, type ToContent } from "./messages.ts";

// Runs in the chat page's document, so it holds no token and reads nothing. The picker is a frame
// of the extension's origin, behind a closed shadow root, and works only with this script's ticket.

const TRIGGER = "@context";
const TOP = "position: fixed; z-index: 2147483647; ";
const LOOK_MS = 400;

const host = document.createElement("bridge-context");
const shadow = host.attachShadow({ mode: "closed" });
const chip = Object.assign(document.createElement("button"), {
  type: "button",
  textContent: TRIGGER,
  title: "Insert context from Bridge",
});
chip.style.cssText =
  `${TOP}height: 24px; padding: 0 10px; border: 0; border-radius: 12px; background: #2f5bd7; color: #fff;
  font: 600 12px system-ui, sans-serif; cursor: pointer; translate: -100% 0`;
shadow.append(chip);

let session: { ticket: string; caret?: Caret; veil: HTMLElement } | undefined;

/** Keeps the button on the box's corner, however the page moves or replaces either. */
function place(): void {
  if (!host.isConnected) {
    close();
    document.documentElement.append(host);
  }
  const corner = findBox()?.getBoundingClientRect();
  chip.hidden = !corner || !!session;
  if (corner) {
    Object.assign(chip.style, {
      left: `${corner.right}px`,
      top: `${Math.max(0, corner.top - 30)}px`,
    });
  }
}

function open(caret: Caret | undefined): void {
  if (session) return;
  const ticket = crypto.randomUUID();
  const veil = document.createElement("div");
  veil.style.cssText = `${TOP}inset: 0; display: grid; place-items: center; background: #0007`;
  veil.addEventListener("click", cancel);
  const frame = Object.assign(document.createElement("iframe"), {
    title: "Bridge context picker",
    allow: "clipboard-write",
  });
  frame.src = `${extension.runtime.getURL("frame.html")}#${ticket}`;
  frame.style.cssText =
    "width: min(880px, 96vw); height: min(560px, 88vh); border: 0; border-radius: 12px; box-shadow: 0 20px 60px #0008";
  veil.append(frame);
  session = { ticket, caret, veil };
  shadow.append(veil);
  // Now, and not again once it has loaded: that would take the focus from the picker's search box.
  frame.focus();
  chip.hidden = true;
}

function close(): void {
  session?.veil.remove();
  session = undefined;
}

function cancel(): void {
  const caret = session?.caret;
  close();
  // A typed trigger stays as it is, with the caret after it.
  restore(
    caret &&
      { ...caret, start: caret.end, points: caret.points && [caret.points[1], caret.points[1]] },
  );
}

// Pressing the button must not take the caret out of the box.
chip.addEventListener("mousedown", (event) => event.preventDefault());
chip.addEventListener("click", ({ isTrusted }) => {
  const box = findBox();
  if (isTrusted) open(box && caretIn(box));
});

// A page can forge a trusted input event with execCommand, but not a keystroke.
addEventListener("keydown", ({ isTrusted, key }) => {
  if (!isTrusted || key !== TRIGGER.at(-1)) return;
  setTimeout(() => {
    const box = findBox();
    const caret = box && box === document.activeElement ? caretIn(box) : undefined;
    if (caret && textOf(caret.box).slice(0, caret.start).endsWith(TRIGGER)) {
      open(widened(caret, TRIGGER.length));
    }
  }, 20);
}, { capture: true });

onMessage((message: ToContent): boolean => {
  if (message.type === "check") return !!session && message.ticket === session.ticket;
  if (message.type === "close") return (cancel(), true);
  const inserted = insertText(session?.caret, message.text);
  if (inserted) close();
  // The picker stays, and copies the text instead.
  else session?.veil.querySelector("iframe")?.focus();
  return inserted;
});

for (const event of ["focusin", "input", "resize"]) {
  addEventListener(event, () => requestAnimationFrame(place), { capture: true, passive: true });
}
setInterval(() => document.hidden || place(), LOOK_MS);
place();
