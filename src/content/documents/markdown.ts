// Builds the small subset of Markdown used in text views. Emphasis is not marked and prose is not
// escaped, so that a search finds a phrase as it appears to a reader.

/** Marks a form field that has no answer. `prompt` is what it shows instead. */
export function emptyField(prompt = ""): string {
  return prompt.trim() ? `[empty field: ${oneLine(prompt)}]` : "[empty field]";
}

export function checkBox(isChecked: boolean): string {
  return isChecked ? "☑" : "☐";
}

export function oneLine(text: string): string {
  return text.trim().replace(/\s*\n\s*/g, " ");
}

/** Joins non-empty blocks with blank lines, keeping consecutive list items together. */
export function blocks(texts: string[]): string {
  return texts.filter((text) => text.trim()).reduce((all, text, i, kept) => {
    const inList = isItem(text) && isItem(kept[i - 1] ?? "");
    return i ? `${all}${inList ? "\n" : "\n\n"}${text}` : text;
  }, "");
}

function isItem(text: string): boolean {
  return /^ *(-|(\d+|[a-z]|[ivx]{2,4})\.|\(?\w{1,4}\)) /.test(text.slice(0, 40));
}

export function heading(level: number, text: string): string {
  return text.trim() && `${"#".repeat(Math.min(level, 6))} ${oneLine(text)}`;
}

/** Formats a list item. `depth` counts from 0. */
export function item(label: string, depth: number, text: string): string {
  const indent = "   ".repeat(Math.min(Math.max(0, depth) || 0, 8));
  return text.trim() && `${indent}${label} ${text.trim().replace(/\n(?=.)/g, `\n${indent}   `)}`;
}

export function link(text: string, target: string | undefined): string {
  if (!target || !text.trim() || text.trim() === target) return text;
  const address = target.replace(/\s/g, encodeURIComponent).replaceAll("(", "%28")
    .replaceAll(")", "%29");
  return text.replace(text.trim(), () => `[${oneLine(text)}](${address})`);
}

export function picture(description: string | undefined): string {
  return description?.trim() ? `[picture: ${oneLine(description)}]` : "[picture]";
}

export function quote(text: string): string {
  return text.trim() && text.trim().replace(/^/gm, "> ");
}

export const NOTE_KINDS = ["footnote", "endnote", "comment"] as const;

export type NoteKind = typeof NOTE_KINDS[number];

/** Returns the label that links a note to the place where it is cited, such as `[^1]`. */
export function noteLabel(kind: NoteKind, id: string | number = ""): string {
  return `[^${{ footnote: "", endnote: "end", comment: "comment" }[kind]}${id}]`;
}

export function marginText(title: "Header" | "Footer", text: string): string {
  return text && quote(`${title}:${text.includes("\n") ? "\n" : " "}${text}`);
}

export function fenced(text: string, language = ""): string {
  const longest = (text.match(/`{3,}/g) ?? []).reduce((max, run) => Math.max(max, run.length), 2);
  const fence = "`".repeat(longest + 1);
  return text.trim() && `${fence}${language}\n${text.replace(/^\n+|\n$/g, "")}\n${fence}`;
}

/** Formats a table whose first row is the header. */
export function table(rows: (string | undefined)[][]): string {
  const width = rows.reduce((max, { length }) => Math.max(max, length), 0);
  const line = (row: (string | undefined)[]): string => {
    const cells = Array.from(
      { length: width },
      (_, i) => (row[i] ?? "").trim().replace(/(?<!\\)\|/g, "\\|").replace(/\s*[\r\n]\s*/g, "<br>"),
    );
    return `| ${cells.join(" | ")} |`;
  };
  if (!rows.some((row) => row.some((cell) => cell?.trim()))) return "";
  return [line(rows[0]!), `|${" --- |".repeat(width)}`, ...rows.slice(1).map(line)].join("\n");
}
