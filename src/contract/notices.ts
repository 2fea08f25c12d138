// Builds the `notice` of a result.

export function joinNotices(...notices: (string | undefined)[]): string {
  return notices.filter(Boolean).join(" ");
}

/**
 * Appends a notice unless it is already present. A stream may call this while it yields rows,
 * because the core reads the metadata after it has pulled the page.
 */
export function addNotice(metadata: { notice?: string }, notice: string | undefined): void {
  if (!notice || metadata.notice?.includes(notice)) return;
  metadata.notice = joinNotices(metadata.notice, notice);
}
