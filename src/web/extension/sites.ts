// The chat sites, and where each has its message box.

/** The chat sites, each with selectors for its message box, best first. */
export const SITES: Record<string, string[]> = {
  "chatgpt.com": ["form[data-chatgpt-composer] [data-composer-markdown]", "#prompt-textarea"],
  "claude.ai": ['[data-testid="chat-input"]', ".ProseMirror"],
  "poe.com": ['textarea[class*="GrowingTextArea"]'],
};

/** What a message box is on any site, and so what is tried when a site has changed. */
export const ANY_BOX =
  'textarea, [contenteditable=""], [contenteditable="true"], [contenteditable="plaintext-only"]';

/** A box that escapes Markdown in what it sends, except inside an element with `literal`. */
export const MARKDOWN_BOX = {
  selector: "[data-composer-markdown]",
  literal: "data-prompt-literal-paste",
};

export const LOOPBACK = ["127.0.0.1", "localhost"];
