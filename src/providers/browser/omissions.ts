// The kinds of visible content that Bridge does not return, and how each is reported.

import type { SkipReason } from "../../contract/values.ts";

interface Wording {
  /** The placeholder in the page's text. */
  mark?: string;
  notice: string;
  /** The reason under which a search lists the tab in `skipped`. */
  reason?: SkipReason;
}

const WORDINGS = {
  // Like hidden text, field values are never read by design, so a search does not report them.
  field: { mark: "[field]", notice: "The values of form fields are never returned." },
  editable: {
    mark: "[not read: editable text]",
    notice: "Editable text is treated as a form value and is never returned.",
    reason: "unsupported",
  },
  canvas: {
    mark: "[not read: canvas]",
    notice: "Canvas content cannot be read.",
    reason: "unsupported",
  },
  formula: {
    mark: "[not read: formula]",
    notice: "A formula cannot be read, because the page has no MathML that matches what it shows.",
    reason: "unsupported",
  },
  media: {
    mark: "[not read: video or audio]",
    notice: "Video and audio cannot be read.",
    reason: "unsupported",
  },
  viewer: {
    mark: "[not read: PDF or embedded file]",
    notice: "A PDF or an embedded file cannot be read in a tab. Read a saved copy instead.",
    reason: "unsupported",
  },
  foreign: {
    mark: "[not read: frame outside sites]",
    notice: 'Frames whose host is not in "sites" are omitted.',
    reason: "unsupported",
  },
  frameInCode: {
    mark: "[not read: frame inside code]",
    notice: "Frames inside preformatted text are omitted.",
    reason: "unsupported",
  },
  clipped: {
    notice: "Text clipped by its container, as in a carousel or a collapsed preview, is omitted.",
    reason: "unsupported",
  },
  frame: {
    mark: "[not read: frame that has not loaded or does not answer]",
    notice: "A frame has not loaded or is not responding.",
    reason: "unreadable",
  },
  deferred: {
    mark: "[not read: not drawn yet]",
    notice: "Part of the page is not rendered until the user scrolls to it.",
    reason: "unreadable",
  },
  animated: {
    mark: "[not read: not revealed yet]",
    notice: "Text that an animation has not revealed yet is omitted.",
    reason: "unreadable",
  },
} satisfies Record<string, Wording>;

export type Omission = keyof typeof WORDINGS;

export const OMISSIONS: Record<Omission, Wording> = WORDINGS;
