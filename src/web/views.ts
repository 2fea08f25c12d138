// Renders the picker's list items and provider details.

import { skippedSummary } from "../contract/summaries.ts";
import type { ProviderHealth, ProviderInfo } from "./api.ts";
import { type Child, h, icon, notice } from "./dom.ts";
import type { Item, ItemPage } from "./items.ts";

function highlighted(text: string, query: string): Child[] {
  const at = query ? text.toLowerCase().indexOf(query.toLowerCase()) : -1;
  if (at < 0) return [text];
  // Trim the start, so that a late match is not hidden by the ellipsis.
  const before = at > 36 ? `…${text.slice(at - 24, at)}` : text.slice(0, at);
  return [before, h("mark", {}, text.slice(at, at + query.length)), text.slice(at + query.length)];
}

function healthBadge(health: ProviderHealth | undefined): HTMLElement {
  const [state, label] = !health
    ? ["", "Checking"]
    : health.connected
    ? ["good", "Connected"]
    : ["bad", "Not connected"];
  return h("span", { class: `dot ${state}`, role: "img", "aria-label": label, title: label });
}

export function itemView(item: Item, query: string, health?: ProviderHealth): Child[] {
  return [
    icon(item.icon),
    h("span", { class: "label", title: item.label }, item.label),
    h("span", { class: "detail" }, item.detail, item.provider && healthBadge(health)),
    !!item.snippet && h("span", { class: "snippet" }, ...highlighted(item.snippet, query)),
  ];
}

export function definitionList(pairs: [string, Child | string[]][]): HTMLElement {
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

/** Renders the notes below a list: why it is empty, and what was skipped or failed. */
export function listNotes(page: ItemPage, query: string, atTop: boolean): Child[] {
  const gaps = [...page.problems ?? [], ...(page.skipped ?? []).map(skippedSummary)];
  const empty = query
    ? notice(
      "No matches",
      `Nothing ${gaps.length ? "that was searched" : "here"} contains “${query}”.`,
    )
    : atTop
    ? notice(
      "No providers yet",
      h("span", {}, "Add one with ", h("code", {}, "bridge connect"), ", then restart the server."),
    )
    : notice("Nothing here");
  return [
    // A provider that is down keeps the cursor open, which does not imply that there are matches.
    !page.items.length && (!page.cursor || !!page.problems) && empty,
    ...gaps.map((gap) => h("p", { class: "hint" }, gap)),
  ];
}
