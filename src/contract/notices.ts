// Builds the `notice` of a result.

export function joinNotices(...notices: (string | undefined)[]): string {
  return notices.filter(Boolean).join(" ");
}

/** Describes a line with more matches than its snippet may show. */
export function manyMatchesNotice(count: number | string): string {
  return `The line has ${count} matches, and the snippet shows only a part of it.`;
}

/**
 * Appends a notice unless it is already present. A stream may call this while it yields rows,
 * because the core reads the metadata after it has pulled the page.
 */
export function addNotice(metadata: { notice?: string }, notice: string | undefined): void {
  if (!notice || metadata.notice?.includes(notice)) return;
  metadata.notice = joinNotices(metadata.notice, notice);
}
