// What a person sees in a tab but Bridge does not give, and how an answer says so.

import type { SkipReason } from "../../contract/values.ts";

interface Wording {
  /** Stands in its place in the text. */
  mark?: string;
  notice: string;
  /** How a search names the tab for it. */
  reason?: SkipReason;
}

const WORDINGS = {
  // Like hidden text, a field's value is outside what Bridge ever reads, so it is no gap in a search.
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
  cut: {
    notice: "Text clipped by its container, as in a carousel or a collapsed preview, is omitted.",
    reason: "unsupported",
  },
  frame: {
    mark: "[not read: frame that has not loaded or does not answer]",
    notice: "A frame has not loaded or is not responding.",
    reason: "unreadable",
  },
  putOff: {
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
