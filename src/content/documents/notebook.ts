// Converts a Jupyter notebook to Markdown: its cells and text outputs, without image data.

import { damaged, type Extract } from "./extract.ts";
import { htmlText } from "./html/html.ts";
import { blocks, fenced, picture } from "./markdown.ts";

type Lines = string | string[];

interface Output {
  text?: Lines;
  data?: Record<string, Lines>;
  ename?: string;
  evalue?: string;
  traceback?: string[];
}

interface Cell {
  cell_type?: string;
  source?: Lines;
  /** The source, before version 4 of the format. */
  input?: Lines;
  outputs?: Output[];
}

interface Notebook {
  cells?: Cell[];
  worksheets?: { cells: Cell[] }[];
  metadata?: { language_info?: { name?: string }; kernelspec?: { language?: string } };
}

// deno-lint-ignore no-control-regex
const ANSI_ESCAPES = /\x1b\[[\d;]*[A-Za-z]/g;
const DATA_URL = /data:[\w/+.-]+;base64,[\w+/=]+/g;

function joined(lines: Lines = ""): string {
  return [lines].flat().join("").replace(ANSI_ESCAPES, "").replace(DATA_URL, "data:…");
}

function outputText({ text, data = {}, ename, evalue, traceback }: Output): string {
  const shown = (lines?: Lines): string => fenced(joined(lines), "output");
  if (ename) return shown(traceback?.length ? traceback.join("\n") : `${ename}: ${evalue}`);
  if (Object.keys(data).some((type) => type.startsWith("image/"))) {
    return picture(joined(data["text/plain"]));
  }
  const plain = joined(text ?? data["text/plain"]);
  // When there is a richer output, the plain one is often just a class name.
  if (plain && !/^<[^\n]*>$/.test(plain)) return shown(plain);
  if (data["text/markdown"]) return joined(data["text/markdown"]);
  const html = data["text/html"] && htmlText(joined(data["text/html"])).parts[0]!.text;
  return html || shown(data["text/latex"] ?? plain) || `[output: ${Object.keys(data).join(", ")}]`;
}

export function notebookText(source: string): Extract {
  const { metadata, worksheets, cells = worksheets?.flatMap(({ cells }) => cells) }: Notebook = JSON
    .parse(source);
  if (!Array.isArray(cells)) throw damaged("it has no cells");
  const language = metadata?.language_info?.name ?? metadata?.kernelspec?.language;
  const texts = cells.flatMap(({ cell_type, input, source = input, outputs = [] }) => [
    cell_type === "code" ? fenced(joined(source), language) : joined(source),
    ...outputs.map(outputText),
  ]);
  return { parts: [{ text: blocks(texts) }], omissions: [] };
}
