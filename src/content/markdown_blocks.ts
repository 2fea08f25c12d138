// A minimal Markdown block parser that separates prose from code. It runs in linear time.

/** A heading, a paragraph or a list item. */
export interface Block {
  /** The first and last line numbers, starting at 1. */
  line: number;
  last: number;
  text: string;
  /** Set only for headings. */
  level?: number;
  isItem?: boolean;
}

const MARKER = /[ \t]*(?:>|([-*+]|\d{1,9}[.)])(?=[ \t]))/y;
const MAX_DEPTH = 32;

/** Strips a line's blockquote and list markers. */
function unwrap(line: string): { content: string; quotes: number; isItem: boolean } {
  let [at, quotes, isItem] = [0, 0, false];
  for (let depth = 0; depth < MAX_DEPTH; depth++) {
    MARKER.lastIndex = at;
    const marker = MARKER.exec(line);
    if (!marker) break;
    at = MARKER.lastIndex;
    if (marker[1]) isItem = true;
    else quotes++;
  }
  return { content: line.slice(at).trim(), quotes, isItem };
}

/** Returns the blocks outside fenced and indented code, starting at line index `start`. */
export function proseBlocks(lines: string[], start: number): Block[] {
  const blocks: Block[] = [];
  let open: Block | undefined;
  let fence: { mark: string; quotes: number } | undefined;
  let inList = false;
  for (let i = start; i < lines.length; i++) {
    const raw = lines[i]!;
    const line = i + 1;
    const { content, quotes, isItem } = unwrap(raw);
    if (fence && quotes >= fence.quotes) {
      const closes = quotes === fence.quotes && !isItem && content.startsWith(fence.mark);
      if (closes && /^(`+|~+)$/.test(content)) fence = undefined;
      continue;
    }
    fence = undefined;
    if (!open && !inList && /^( {4}|\t)/.test(raw)) continue;
    if (isItem) inList = true;
    else if (!open && /^[^\s>]/.test(raw)) inList = false;

    const mark = /^(`{3,}|~{3,})/.exec(content)?.[0];
    const level = /^#{1,6}(?=[ \t]|$)/.exec(content)?.[0].length;
    if (mark && !(mark[0] === "`" && content.includes("`", mark.length))) {
      fence = { mark, quotes };
      open = undefined;
    } else if (level) {
      const text = content.slice(level).replace(/[ \t]#+$/, "").trim();
      blocks.push({ line, last: line, text, level });
      open = undefined;
    } else if (!content || /^(=+|-+)$/.test(content)) {
      if (content && open?.line === i && !inList && !quotes) {
        Object.assign(open, { last: line, level: content[0] === "=" ? 1 : 2 });
      }
      open = undefined;
    } else if (open && !isItem) {
      open.text += `\n${content}`;
      open.last = line;
    } else blocks.push(open = { line, last: line, text: content, isItem });
  }
  return blocks;
}

/** Empties inline code spans. A run of backticks is closed by the next run of the same length. */
export function withoutCode(text: string): string {
  if (!text.includes("`")) return text;
  const runs = Array.from(
    text.matchAll(/`+/g),
    ({ index, 0: run }) => [index, run.length] as const,
  );
  const closers = new Array<number | undefined>(runs.length);
  const nearest = new Map<number, number>();
  for (let i = runs.length - 1; i >= 0; i--) {
    closers[i] = nearest.get(runs[i]![1]);
    nearest.set(runs[i]![1], i);
  }
  let prose = "";
  let at = 0;
  for (let i = 0; i < runs.length; i++) {
    const [start, length] = runs[i]!;
    const closer = closers[i];
    if (closer === undefined || text[start - 1] === "\\") continue;
    prose += `${text.slice(at, start)}\`\``;
    at = runs[closer]![0] + length;
    i = closer;
  }
  return prose + text.slice(at);
}
