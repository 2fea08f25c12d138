// Splits a SQLite statement into tokens.

export interface Token {
  /** A `word` is a keyword or a bare name, and a `name` is a quoted one. */
  type: "word" | "name" | "string" | "number" | "parameter" | "symbol";
  /** A word in lowercase, a name or string without its quotes, or else the text. */
  value: string;
  /** Its range in the statement. */
  start: number;
  end: number;
}

const WORD = String.raw`[\w$\u0080-\ufefe\uff00-\uffff]`;
const TOKEN = new RegExp(
  [
    String.raw`(?<space>[ \t\n\f\r\ufeff]+|--[^\n]*|/\*[^]*?(?:\*/|$))`,
    String.raw`(?<string>(?:'[^']*')+)`,
    String.raw`(?<name>(?:"[^"]*")+|(?:\x60[^\x60]*\x60)+|\[[^\]]*\])`,
    String.raw`(?<number>x'[^']*'|0x\w+|(?:\d[\d_]*\.?[\d_]*|\.\d[\d_]*)(?:e[-+]?\d+)?)`,
    String.raw`(?<parameter>\?\d*|[:@#$]${WORD}+)`,
    `(?<word>${WORD}+)`,
    String.raw`(?<symbol>->>?|\|\||<<|>>|<>|[<>=!]=|[^])`,
  ].join("|"),
  "gi",
);

/** Folds case as SQLite does, which is only for ASCII. */
export function foldName(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
}

function unquote(text: string): string {
  const quote = text[0]!;
  return quote === "[" ? text.slice(1, -1) : text.slice(1, -1).replaceAll(quote + quote, quote);
}

export function tokenize(statement: string): Token[] {
  const tokens: Token[] = [];
  for (const { 0: text, index: start, groups } of statement.matchAll(TOKEN)) {
    const type = Object.keys(groups!).find((key) => groups![key] !== undefined) as
      | Token["type"]
      | "space";
    if (type === "space") continue;
    const value = type === "word"
      ? foldName(text)
      : type === "name" || type === "string"
      ? unquote(text)
      : text;
    tokens.push({ type, value, start, end: start + text.length });
  }
  return tokens;
}

export function quotedNames(statement: string): string[] {
  return tokenize(statement).flatMap(({ type, value }) =>
    type === "name" || type === "string" ? value : []
  );
}
