// The supported chat sites, and the selectors for their message boxes.

/** Message box selectors by host, in order of preference. */
export const SITES: Record<string, string[]> = {
  "chatgpt.com": ["form[data-chatgpt-composer] [data-composer-markdown]", "#prompt-textarea"],
  "claude.ai": ['[data-testid="chat-input"]', ".ProseMirror"],
  "poe.com": ['textarea[class*="GrowingTextArea"]'],
};

/** Matches a message box on any site. This is the fallback if a site changes its markup. */
export const ANY_BOX =
  'textarea, [contenteditable=""], [contenteditable="true"], [contenteditable="plaintext-only"]';

/** An editor that escapes Markdown on sending, except in elements with the `literal` attribute. */
export const MARKDOWN_BOX = {
  selector: "[data-composer-markdown]",
  literal: "data-prompt-literal-paste",
};

export const LOOPBACK = ["127.0.0.1", "localhost"];
