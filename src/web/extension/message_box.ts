// Finds a chat page's message box, and inserts text at its caret.

import { ANY_BOX, MARKDOWN_BOX, SITES } from "./sites.ts";

type Point = [node: Node, offset: number];

/** A selection in a message box. `start` and `end` stay valid if the page re-renders the box. */
export interface Caret {
  box: HTMLElement;
  start: number;
  end: number;
  points?: [Point, Point];
}

function isUsable(element: Element | null): element is HTMLElement {
  return !!element?.matches(ANY_BOX) && !element.matches(":disabled, [readonly]") &&
    element.getClientRects().length > 0;
}

/** Finds the message box: the focused one, else by the site's selectors, else the last one. */
export function findBox(): HTMLElement | undefined {
  if (isUsable(document.activeElement)) return document.activeElement;
  for (const selector of [...SITES[location.hostname] ?? [], ANY_BOX]) {
    const box = [...document.querySelectorAll(selector)].findLast(isUsable);
    if (box) return box;
  }
}

export function textOf(box: HTMLElement): string {
  return box instanceof HTMLTextAreaElement ? box.value : box.textContent ?? "";
}

export function caretIn(box: HTMLElement): Caret {
  if (box instanceof HTMLTextAreaElement) {
    return { box, start: box.selectionStart, end: box.selectionEnd };
  }
  const selection = getSelection();
  const range = selection?.rangeCount ? selection.getRangeAt(0) : undefined;
  if (!range || !box.contains(range.commonAncestorContainer)) {
    return { box, start: textOf(box).length, end: textOf(box).length };
  }
  const { startContainer, startOffset, endContainer, endOffset } = range;
  const before = new Range();
  before.setStart(box, 0);
  before.setEnd(startContainer, startOffset);
  const start = before.toString().length;
  const points: Caret["points"] = [[startContainer, startOffset], [endContainer, endOffset]];
  return { box, start, end: start + range.toString().length, points };
}

/** Extends the selection backwards by `length` characters. */
export function extendBack({ box, start, end, points }: Caret, length: number): Caret {
  const inOneNode = points?.[0][0] instanceof Text && points[0][1] >= length;
  return {
    box,
    start: start - length,
    end,
    points: inOneNode ? [[points[0][0], points[0][1] - length], points[1]] : undefined,
  };
}

function pointAt(box: HTMLElement, count: number): Point {
  const walker = document.createTreeWalker(box, NodeFilter.SHOW_TEXT);
  for (let node; (node = walker.nextNode() as Text | null); count -= node.length) {
    if (count <= node.length) return [node, count];
  }
  const last = box.lastElementChild?.matches("p, div") ? box.lastElementChild : box;
  return [last, last.textContent ? last.childNodes.length : 0];
}

/** Focuses the message box, or its replacement, and restores the selection. */
export function restore(caret: Caret | undefined): HTMLElement | undefined {
  const box = caret && isUsable(caret.box) ? caret.box : findBox();
  if (!box) return undefined;
  const { start, end, points } = caret ?? caretIn(box);
  box.focus();
  if (box instanceof HTMLTextAreaElement) box.setSelectionRange(start, end);
  else {
    const intact = points?.every(([node, offset]) =>
      box.contains(node) && offset <= (node instanceof Text ? node : node.childNodes).length
    );
    const [from, to] = intact ? points! : [pointAt(box, start), pointAt(box, end)];
    getSelection()!.setBaseAndExtent(...from, ...to);
  }
  return box;
}

/**
 * Wraps text in the editor's markup for pasted text. A real paste would attach long text as a file.
 */
function literalHtml(text: string): string {
  const span = document.createElement("span");
  span.setAttribute(MARKDOWN_BOX.literal, "");
  span.style.whiteSpace = "pre-wrap";
  // `innerText` turns each newline into <br>. The editor drops a trailing <br>, so add a spare.
  span.innerText = text.endsWith("\n") ? `${text}\n` : text;
  return span.outerHTML;
}

/** Inserts text at the caret. It simulates no key presses, so the message is never sent. */
export function insertText(caret: Caret | undefined, text: string): boolean {
  const box = restore(caret);
  if (!box) return false;
  // execCommand is deprecated, but nothing else works with editors, frameworks and undo alike.
  return box.isContentEditable && box.matches(MARKDOWN_BOX.selector)
    ? document.execCommand("insertHTML", false, literalHtml(text))
    : document.execCommand("insertText", false, text);
}
