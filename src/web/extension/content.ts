// The content script: adds the @context button to a chat page, and opens the picker over it. It
// shares the page's document, so it has no token and reads no data. The picker is an iframe on the
// extension's origin, inside a closed shadow root, and works only with this script's ticket.

import {
  type Caret,
  caretIn,
  extendBack,
  findBox,
  insertText,
  restore,
  textOf,
} from "./message_box.ts";
import { extension, onMessage, type ToContent } from "./messages.ts";

const TRIGGER = "@context";
const TOP = "position: fixed; z-index: 2147483647; ";
const POLL_MS = 400;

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

let session: { ticket: string; caret?: Caret; backdrop: HTMLElement } | undefined;

/** Keeps the button at the message box's corner, even if the page moves or replaces either. */
function positionButton(): void {
  if (!host.isConnected) {
    close();
    document.documentElement.append(host);
  }
  const corner = findBox()?.getBoundingClientRect();
  chip.hidden = !corner || !!session;
  if (!corner) return;
  chip.style.left = `${corner.right}px`;
  chip.style.top = `${Math.max(0, corner.top - 30)}px`;
}

function open(caret: Caret | undefined): void {
  if (session) return;
  const ticket = crypto.randomUUID();
  const backdrop = document.createElement("div");
  backdrop.style.cssText = `${TOP}inset: 0; display: grid; place-items: center; background: #0007`;
  backdrop.addEventListener("click", cancel);
  const frame = Object.assign(document.createElement("iframe"), {
    title: "Bridge context picker",
    allow: "clipboard-write",
  });
  frame.src = `${extension.runtime.getURL("frame.html")}#${ticket}`;
  frame.style.cssText =
    "width: min(880px, 96vw); height: min(560px, 88vh); border: 0; border-radius: 12px; box-shadow: 0 20px 60px #0008";
  backdrop.append(frame);
  session = { ticket, caret, backdrop };
  shadow.append(backdrop);
  // Focus it now. Doing so after it loads would take the focus from the picker's search box.
  frame.focus();
  chip.hidden = true;
}

function close(): void {
  session?.backdrop.remove();
  session = undefined;
}

function cancel(): void {
  const caret = session?.caret;
  close();
  // Keep a typed "@context", and put the caret after it.
  restore(
    caret &&
      { ...caret, start: caret.end, points: caret.points && [caret.points[1], caret.points[1]] },
  );
}

// Keep the caret in the message box when the button is pressed.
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
      open(extendBack(caret, TRIGGER.length));
    }
  }, 20);
}, { capture: true });

onMessage((message: ToContent): boolean => {
  if (message.type === "check") return !!session && message.ticket === session.ticket;
  if (message.type === "close") return (cancel(), true);
  const inserted = insertText(session?.caret, message.text);
  if (inserted) close();
  // On failure, the picker stays open and copies the text instead.
  else session?.backdrop.querySelector("iframe")?.focus();
  return inserted;
});

for (const event of ["focusin", "input", "resize"]) {
  addEventListener(event, () => requestAnimationFrame(positionButton), {
    capture: true,
    passive: true,
  });
}
setInterval(() => document.hidden || positionButton(), POLL_MS);
positionButton();
