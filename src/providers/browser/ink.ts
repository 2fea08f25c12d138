// Tells whether a text's colour hides it: transparent, or that of the plain background behind it.

import { once } from "../../runtime/once.ts";
import { lengthOf, meet } from "./rectangles.ts";
import type { PageDocument, PageNode } from "./snapshot.ts";

const FAINTEST = 0.05;
// Of the 255 steps of red, green and blue.
const NEAREST = 4;
const WHITE = "rgb(255, 255, 255)";
const PICTURES = /^(img|svg|video|canvas|iframe|embed|object)$/;

function alphaOf(colour: string): number {
  return Number(/(?:^rgba\(.*,|\/) ([\d.]+)\)$/.exec(colour)?.[1] ?? 1);
}

function isAlike(a: string, b: string): boolean {
  const [first, second] = [a, b].map((colour) => /^rgba?\((\d+), (\d+), (\d+)/.exec(colour));
  if (!first || !second) return a === b;
  return [1, 2, 3].every((i) => Math.abs(Number(first[i]) - Number(second[i])) <= NEAREST);
}

function* boxesAround(node: PageNode): Generator<PageNode> {
  for (let each = node.parent; each?.parent; each = each.parent) if (each.box) yield each;
}

/** Undefined unless it is surely one plain colour. */
function backgroundOf(text: PageNode, isTab: boolean): string | undefined {
  for (const { style, box, name } of boxesAround(text)) {
    const isPlain = style("background-image") === "none" && style("filter") === "none" &&
      style("mix-blend-mode") === "normal";
    if (!isPlain) return undefined;
    const colour = style("background-color");
    if (alphaOf(colour) > 0) {
      const isBehind = name === "html" || name === "body" || meet(box!, text.box!);
      return alphaOf(colour) === 1 && isBehind ? colour : undefined;
    }
  }
  // A frame without a background shows its parent's.
  return isTab && !text.style("color-scheme").includes("dark") ? WHITE : undefined;
}

/** Gives the test for one document. In doubt, a text counts as visible. */
export function inkTest(page: PageDocument, isTab: boolean): (text: PageNode) => boolean {
  const painted = once(() =>
    page.nodes.filter(({ box, name, style }) =>
      box && !name.startsWith("#") && (PICTURES.test(name) ||
        style("background-image") !== "none" || alphaOf(style("background-color")) > 0)
    )
  );

  /** Whether something other than its ancestors may lie behind it, as a photo does. */
  function hasBackdrop(text: PageNode, ink: string): boolean {
    const ancestors = new Set(boxesAround(text));
    return painted().some((node) => {
      const { box, style } = node;
      const fillsWindow = style("position") === "fixed" &&
        lengthOf(box!.y) >= lengthOf(page.viewport.y) / 2;
      if (!(fillsWindow || meet(box!, text.box!)) || ancestors.has(node)) return false;
      return PICTURES.test(node.name) || style("background-image") !== "none" ||
        !isAlike(style("background-color"), ink);
    });
  }

  return (text) => {
    const { style, parent } = text;
    if (/^(text|tspan|textpath)$/.test(parent!.name)) return alphaOf(style("fill")) >= FAINTEST;
    if (style("text-shadow") !== "none" || parseFloat(style("-webkit-text-stroke-width"))) {
      return true;
    }
    const ink = style("-webkit-text-fill-color");
    if (alphaOf(ink) < FAINTEST) {
      return boxesAround(text).some(({ style }) => style("background-clip").includes("text"));
    }
    const background = backgroundOf(text, isTab);
    return !background || !isAlike(ink, background) || hasBackdrop(text, ink);
  };
}
