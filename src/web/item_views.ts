// Renders the picker's list items, provider details and errors.

import type { ApiError, ProviderHealth, ProviderInfo } from "./api.ts";
import { button, type Child, h, hint, icon } from "./dom.ts";
import type { Item } from "./items.ts";

const MAX_MARKS = 1000;

/** Marks each occurrence of the terms, ignoring case. */
export function highlighted(text: string, terms: string[]): Child[] {
  if (!terms.length) return [text];
  const pattern = terms.map((term) => term.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")).join("|");
  const parts = text.split(new RegExp(`(${pattern})`, "i"));
  const rest = parts.splice(MAX_MARKS * 2).join("");
  return [...parts.map((part, i) => i % 2 ? h("mark", {}, part) : part), ...rest ? [rest] : []];
}

function snippetView(snippet: string, terms: string[] = []): HTMLElement {
  const [first, ...rest] = highlighted(snippet, terms) as [string, ...Child[]];
  // Trim the start, so that a late match is not hidden by the ellipsis.
  const start = rest.length && first.length > 36 ? `…${first.slice(-24)}` : first;
  return h("span", { class: "snippet" }, start, ...rest);
}

function healthBadge(health: ProviderHealth | undefined): HTMLElement {
  const [state, label] = !health
    ? ["", "Checking"]
    : health.connected
    ? ["good", "Connected"]
    : ["bad", "Not connected"];
  return h("span", { class: `dot ${state}`, role: "img", "aria-label": label, title: label });
}

export function itemView(item: Item, health?: ProviderHealth): Child[] {
  return [
    icon(item.icon),
    h("span", { class: "label", title: item.label }, item.label),
    h("span", { class: "detail" }, item.detail, item.provider && healthBadge(health)),
    !!item.snippet && snippetView(item.snippet, item.terms),
  ];
}

export function definitionList(pairs: [Child, Child | string[]][]): HTMLElement {
  const shown = pairs.filter(([, value]) =>
    Array.isArray(value) ? value.length : value !== undefined
  );
  return h(
    "dl",
    {},
    ...shown.flatMap(([name, value]) => [
      h("dt", {}, name),
      h("dd", {}, ...Array.isArray(value) ? value.map((line) => h("code", {}, line)) : [value]),
    ]),
  );
}

export function providerView(
  { type, description, verbs, paths }: ProviderInfo,
  health?: ProviderHealth,
): Child[] {
  const grant = health?.grant;
  const status = health ? `${health.message} (${health.latency_ms} ms)` : "Checking…";
  const details = definitionList([
    ["Type", type],
    ["About", description],
    ["Health", h("span", {}, healthBadge(health), " ", status)],
    ["Warning", health?.warnings?.join(" ")],
    ["Verbs", verbs.join(", ") || undefined],
    ["Paths", paths],
  ]);
  if (!grant) return [details];
  const kinds = ["read", "write", "net", "env"] as const;
  const granted = definitionList(
    kinds.map((kind) => [kind, grant[kind].length ? grant[kind] : "none"]),
  );
  return [details, h("h3", {}, "Sandbox grant"), granted];
}

/** Renders a failure beside content that is still shown. */
export function problemView(error: unknown, retry: () => void): HTMLElement {
  const { message, suggestion = "" } = error as ApiError;
  return hint(
    "problem",
    `${message.replace(/\.$/, "")}. ${suggestion}`,
    button("Try again", retry),
  );
}
