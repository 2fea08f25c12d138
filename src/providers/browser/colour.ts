// Detects text that is hidden by its colour: transparent, or the same as a solid background.

import { once } from "../../runtime/once.ts";
import { MIN_OPACITY } from "./clipping.ts";
import { intersects, lengthOf } from "./rectangles.ts";
import type { PageDocument, PageNode } from "./snapshot.ts";

// Colours are alike if no RGB channel differs by more than this, out of 255.
const MAX_CHANNEL_DIFFERENCE = 4;
const WHITE = "rgb(255, 255, 255)";
const PICTURES = /^(img|svg|video|canvas|iframe|embed|object)$/;

function alphaOf(colour: string): number {
  return Number(/(?:^rgba\(.*,|\/) ([\d.]+)\)$/.exec(colour)?.[1] ?? 1);
}

function isAlike(a: string, b: string): boolean {
  const [first, second] = [a, b].map((colour) => /^rgba?\((\d+), (\d+), (\d+)/.exec(colour));
  if (!first || !second) return a === b;
  return [1, 2, 3].every((i) =>
    Math.abs(Number(first[i]) - Number(second[i])) <= MAX_CHANNEL_DIFFERENCE
  );
}

function* ancestorBoxes(node: PageNode): Generator<PageNode> {
  for (let each = node.parent; each?.parent; each = each.parent) if (each.box) yield each;
}

/** Returns the colour behind a text node, or undefined unless it is certainly one solid colour. */
function backgroundOf(text: PageNode, isTab: boolean): string | undefined {
  for (const { style, box, name } of ancestorBoxes(text)) {
    const isPlain = style("background-image") === "none" && style("filter") === "none" &&
      style("mix-blend-mode") === "normal";
    if (!isPlain) return undefined;
    const colour = style("background-color");
    if (alphaOf(colour) > 0) {
      const isBehind = name === "html" || name === "body" || intersects(box!, text.box!);
      return alphaOf(colour) === 1 && isBehind ? colour : undefined;
    }
  }
  // A frame without a background shows its parent's.
  return isTab && !text.style("color-scheme").includes("dark") ? WHITE : undefined;
}

/** Returns a test for whether a text node's colour is visible. When in doubt, it returns true. */
export function createColourTest(page: PageDocument, isTab: boolean): (text: PageNode) => boolean {
  const painted = once(() =>
    page.nodes.filter(({ box, name, style }) =>
      box && !name.startsWith("#") && (PICTURES.test(name) ||
        style("background-image") !== "none" || alphaOf(style("background-color")) > 0)
    )
  );

  /** Tests whether a non-ancestor, such as a photo, may be painted behind the text. */
  function hasBackdrop(text: PageNode, textColour: string): boolean {
    const ancestors = new Set(ancestorBoxes(text));
    return painted().some((node) => {
      const { box, style } = node;
      const fillsWindow = style("position") === "fixed" &&
        lengthOf(box!.y) >= lengthOf(page.viewport.y) / 2;
      if (!(fillsWindow || intersects(box!, text.box!)) || ancestors.has(node)) return false;
      return PICTURES.test(node.name) || style("background-image") !== "none" ||
        !isAlike(style("background-color"), textColour);
    });
  }

  return (text) => {
    const { style, parent } = text;
    if (/^(text|tspan|textpath)$/.test(parent!.name)) return alphaOf(style("fill")) >= MIN_OPACITY;
    if (style("text-shadow") !== "none" || parseFloat(style("-webkit-text-stroke-width"))) {
      return true;
    }
    const textColour = style("-webkit-text-fill-color");
    if (alphaOf(textColour) < MIN_OPACITY) {
      return ancestorBoxes(text).some(({ style }) => style("background-clip").includes("text"));
    }
    const background = backgroundOf(text, isTab);
    return !background || !isAlike(textColour, background) || hasBackdrop(text, textColour);
  };
}
