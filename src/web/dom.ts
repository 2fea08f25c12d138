// DOM helpers. Elements are always built from text, never from markup.

export type Child = Node | string | false | undefined;

type Attributes = Record<string, string | boolean | undefined | ((event: Event) => unknown)>;

/** Creates an element. Strings become text nodes, so data is never parsed as markup. */
export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice(2), value);
    else if (value !== undefined && value !== false) {
      element.setAttribute(name, value === true ? "" : value);
    }
  }
  fill(element, ...children);
  return element;
}

export function fill(element: Element, ...children: Child[]): void {
  element.replaceChildren(...children.filter((child) => child !== undefined && child !== false));
}

/**
 * Replaces an element's children. If one of them had the focus, it goes to the new button with the
 * same label, or else to `fallback`.
 */
export function refill(element: Element, fallback: HTMLElement, ...children: Child[]): void {
  const focused = document.activeElement;
  const hadFocus = element.contains(focused);
  fill(element, ...children);
  if (!hadFocus || focused === document.activeElement) return;
  const twin = [...element.querySelectorAll("button")]
    .find(({ textContent }) => textContent === focused?.textContent);
  (twin ?? fallback).focus({ preventScroll: true });
}

export function button(
  label: string,
  onclick: () => unknown,
  attributes: Attributes = {},
): HTMLButtonElement {
  return h("button", { type: "button", onclick, ...attributes }, label);
}

export function option(value: string, label = value): HTMLOptionElement {
  return h("option", { value }, label);
}

const SVG_NAMESPACE = "http://www.w3.org/2000/svg";

const ICONS = {
  provider: "M3 4c0-2.4 10-2.4 10 0s-10 2.4-10 0v8c0 2.4 10 2.4 10 0V4M3 8c0 2.4 10 2.4 10 0",
  folder: "M2 3.5h4l1.5 2H14v7H2z",
  file: "M4 2h5l3 3v9H4zM9 2v3h3",
  table: "M2 3h12v10H2zM2 6.5h12M6.5 3v10",
  row: "M2 5.5h12v5H2zM6.5 5.5v5",
  more: "M4 6l4 4 4-4",
  search: "M11 7a4 4 0 1 1-8 0 4 4 0 0 1 8 0M10 10l3.5 3.5",
};

export type IconName = keyof typeof ICONS;

export function icon(name: IconName): SVGElement {
  const svg = document.createElementNS(SVG_NAMESPACE, "svg");
  const path = document.createElementNS(SVG_NAMESPACE, "path");
  svg.setAttribute("viewBox", "0 0 16 16");
  svg.setAttribute("aria-hidden", "true");
  path.setAttribute("d", ICONS[name]);
  svg.append(path);
  return svg;
}

/** Creates a centred message, such as for an empty or failed state. */
export function notice(title: string, ...more: Child[]): HTMLElement {
  return h("div", { class: "notice" }, h("strong", {}, title), ...more);
}

/** Creates a remark beside content. A `problem` is about something that failed or is missing. */
export function hint(kind: "note" | "problem", ...children: Child[]): HTMLElement {
  return h("p", { class: `hint ${kind}` }, ...children);
}

export function loading(): HTMLElement {
  return h("div", { class: "notice loading" }, h("span", { class: "spinner" }), "Loading…");
}

export async function copyText(text: string): Promise<void> {
  try {
    await navigator.clipboard.writeText(text);
  } catch {
    // Fall back to execCommand, which also works on plain HTTP and in a frame.
    const focused = document.activeElement as HTMLElement | null;
    const area = h("textarea", { class: "offscreen" }, text);
    document.body.append(area);
    area.select();
    const copied = document.execCommand("copy");
    area.remove();
    focused?.focus();
    if (!copied) throw new Error("The browser denied clipboard access");
  }
}
