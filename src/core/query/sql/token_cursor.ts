// Steps through a statement's tokens, for the parser.

import type { Span } from "./syntax.ts";
import { type Token, tokenize } from "./tokens.ts";

export class TokenCursor {
  #tokens: Token[];
  #index = 0;

  constructor(readonly text: string) {
    this.#tokens = tokenize(text);
  }

  peek(ahead = 0): Token | undefined {
    return this.#tokens[this.#index + ahead];
  }

  /** Returns the keyword or symbol that is `ahead` tokens on, or "" for any other token. */
  keyword(ahead = 0): string {
    const { type, value = "" } = this.peek(ahead) ?? {};
    return type === "word" || type === "symbol" ? value : "";
  }

  next(): Token {
    const token = this.#tokens[this.#index++];
    if (!token) throw new SyntaxError("The statement ends early");
    return token;
  }

  /** Takes the next token if it is one of these keywords or symbols, and returns it. */
  accept(...keywords: string[]): string | undefined {
    return keywords.includes(this.keyword()) ? this.next().value : undefined;
  }

  expect(...sequence: string[]): void {
    for (const keyword of sequence) {
      if (!this.accept(keyword)) throw new SyntaxError(`Expected ${keyword}`);
    }
  }

  /** Takes a name, as it is written. */
  name(): string {
    const { type, value, start, end } = this.next();
    if (type !== "word" && type !== "name" && type !== "string") {
      throw new SyntaxError("Expected a name");
    }
    return type === "word" ? this.text.slice(start, end) : value;
  }

  /** Parses one or more items with commas between them. */
  list<T>(item: () => T): T[] {
    const items = [item()];
    while (this.accept(",")) items.push(item());
    return items;
  }

  /** Skips tokens up to and including the parenthesis that closes the current one. */
  skipToClose(): void {
    while (!this.accept(")")) {
      if (this.accept("(")) this.skipToClose();
      else this.next();
    }
  }

  /** Returns where the next token starts. */
  position(): number {
    return this.peek()?.start ?? this.text.length;
  }

  /** Returns the span from `start` to the end of the last token that was taken. */
  spanFrom(start: number): Span {
    return { start, end: this.#tokens[this.#index - 1]!.end };
  }
}
