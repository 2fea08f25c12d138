// The preview's controls: a tab for each view, and how to read a table.

import { button, type Child, fill, h, option, refill } from "./dom.ts";
import type { Choice, Formats, ItemReader } from "./item_reader.ts";
import type { Item } from "./items.ts";
import { asRows, type Content } from "./pages.ts";

const ENCODINGS = [
  ...["utf-8", "windows-1252", "windows-1250", "windows-1251", "windows-1253", "windows-1254"],
  ...["windows-1255", "windows-1256", "iso-8859-2", "iso-8859-5", "iso-8859-7", "iso-8859-8"],
  ...["koi8-r", "macintosh", "shift_jis", "euc-jp", "euc-kr", "gb18030", "big5", "utf-16le"],
  "utf-16be",
];

export interface ViewControls {
  elements: HTMLElement[];
  /** Shows the controls that apply. `content` is undefined if nothing could be loaded. */
  show(formats: Formats, choice: Choice, content?: Content): void;
  showCount(count: Child): void;
}

type Tab = [label: string, changes: Choice, isActive: boolean];

function tabsOf({ views, hasSource }: Formats, choice: Choice, hasRows: boolean): Tab[] {
  const tab = (label: string, view: Choice["view"]): Tab => {
    const isCurrent = view === choice.view;
    return [label, isCurrent ? {} : { view, sort: undefined }, isCurrent && !choice.schema];
  };
  const tabs = views.map((view) => tab(view === "rows" ? "Rows" : "Text", view));
  if (views.length ? hasSource : hasRows) {
    tabs.push(tab(views.length ? "Source" : "Rows", undefined));
  }
  if (hasRows || views.includes("rows")) tabs.push(["Schema", { schema: true }, !!choice.schema]);
  return tabs.length > 1 ? tabs : [];
}

export function createViewControls(
  item: Item,
  reader: ItemReader,
  body: HTMLElement,
  choose: (changes: Choice) => void,
): ViewControls {
  const tabs = h("div", { class: "tabs" });
  const count = h("span", { class: "count" });
  const expand = button("Expand cells", () => {
    expand.ariaPressed = String(body.classList.toggle("expanded"));
  }, { "aria-pressed": "false" });
  const bar = h("div", { class: "bar", hidden: true }, tabs, expand, count);

  // The fields last as long as the item is shown, so they keep the focus while a view loads.
  const fields = {
    part: h("select"),
    header: h("input", { placeholder: "auto", size: "4", title: "A row number, 1:2, or none" }),
    locale: h("input", { placeholder: "auto", size: "6", title: "Such as de-DE or en-US" }),
    encoding: h("select", {}, option("", "auto"), ...ENCODINGS.map((name) => option(name))),
  };
  /** The values that were last applied, which differ from a field's while the user is typing. */
  const applied: Record<string, string> = {};
  /** Labels a field. Changing it resets the options in `cleared`, which depend on it. */
  const labelled = (label: string, name: keyof typeof fields, cleared?: Choice): HTMLElement => {
    const onchange = (): void => {
      applied[name] = fields[name].value.trim();
      choose({ ...cleared, [name]: applied[name] || undefined });
    };
    return h("label", { onchange }, h("span", {}, label), fields[name]);
  };
  const labels = {
    part: labelled("Sheet", "part", { header: undefined, sort: undefined }),
    header: labelled("Header row", "header", { sort: undefined }),
    locale: labelled("Locale", "locale"),
    encoding: labelled("Encoding", "encoding", { sort: undefined }),
  };
  const settings = h("div", { class: "bar settings", hidden: true }, ...Object.values(labels));

  /** Offers the current sheet at once, and the others when the workbook has been described. */
  async function listSheets(current: string): Promise<void> {
    fill(fields.part, option(current));
    const { sheets, notice } = await reader.schema()
      .catch(({ message }) => ({ sheets: undefined, notice: message }));
    const others = asRows(sheets)?.map(({ name, hidden }) =>
      option(String(name), `${name}${hidden ? " (hidden)" : ""}`)
    );
    if (!others) return settings.append(`The other sheets cannot be listed. ${notice ?? ""}`);
    fill(fields.part, ...others);
    fields.part.value = current;
  }

  function show(formats: Formats, choice: Choice, content?: Content): void {
    const { sheet, separator } = content?.metadata ?? {};
    const all = tabsOf(formats, choice, !item.content && !!asRows(content?.data.content));
    refill(
      tabs,
      body,
      ...all.map(([label, changes, isActive]) =>
        button(label, () => choose(changes), { "aria-pressed": String(isActive) })
      ),
    );
    expand.hidden = !body.querySelector("td.long");
    count.hidden = !!choice.schema;
    bar.hidden = !all.length;

    if (sheet !== undefined && !fields.part.length) listSheets(sheet);
    const isTable = choice.view === "rows";
    const applies = {
      part: isTable && sheet !== undefined,
      header: isTable && !!(sheet ?? separator),
      locale: isTable,
      encoding: formats.needsEncoding || content?.isUndecoded || !!choice.encoding ||
        (isTable && formats.hasSource),
    };
    for (const name of Object.keys(fields) as (keyof typeof fields)[]) {
      labels[name].hidden = !applies[name];
      const value = (name === "part" ? sheet : choice[name]) ?? "";
      if (value !== applied[name]) fields[name].value = applied[name] = value;
    }
    settings.hidden = !!choice.schema || !Object.values(applies).some(Boolean);
  }

  return { elements: [bar, settings], show, showCount: (view) => refill(count, body, view) };
}
