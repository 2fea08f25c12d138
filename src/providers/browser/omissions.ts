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
  field: { mark: "[field]", notice: "The values of form fields are never given." },
  editable: {
    mark: "[not read: editable text]",
    notice: "Text that can be edited counts as a form's value, and is never given.",
    reason: "unsupported",
  },
  canvas: {
    mark: "[not read: canvas]",
    notice: "What a canvas shows cannot be read.",
    reason: "unsupported",
  },
  media: {
    mark: "[not read: video or audio]",
    notice: "Video and audio cannot be read.",
    reason: "unsupported",
  },
  viewer: {
    mark: "[not read: PDF or embedded file]",
    notice: "A PDF or an embedded file cannot be read in a tab. Read a saved copy.",
    reason: "unsupported",
  },
  foreign: {
    mark: "[not read: frame outside sites]",
    notice: 'A frame whose host is not in "sites" is left out.',
    reason: "unsupported",
  },
  frameInCode: {
    mark: "[not read: frame inside code]",
    notice: "A frame inside preformatted text is left out.",
    reason: "unsupported",
  },
  cut: {
    notice: "Text that a box cuts off, as in a carousel or a shortened preview, is left out.",
    reason: "unsupported",
  },
  frame: {
    mark: "[not read: frame that has not loaded or does not answer]",
    notice: "A frame has not loaded, or does not answer.",
    reason: "unreadable",
  },
  putOff: {
    mark: "[not read: not drawn yet]",
    notice: "A part of the page is not drawn until a person scrolls to it.",
    reason: "unreadable",
  },
  animated: {
    mark: "[not read: not revealed yet]",
    notice: "Text that an animation has not revealed yet is left out.",
    reason: "unreadable",
  },
} satisfies Record<string, Wording>;

export type Omission = keyof typeof WORDINGS;

export const OMISSIONS: Record<Omission, Wording> = WORDINGS;
