// Helpers for the contract tests.

import assert from "node:assert/strict";
import type { BridgeError } from "../contract/errors.ts";

interface Paged {
  next_cursor?: string;
  metadata?: { next_cursor?: string };
}

const MAX_PAGES = 50_000;

/** Asserts that a call rejects with `code`, or `code/reason`, and returns the error. */
export async function rejects(
  call: Promise<unknown>,
  expected: string,
  pattern?: RegExp,
): Promise<BridgeError> {
  const error: BridgeError = await call.then(
    (value) => assert.fail(`Expected ${expected}, got ${JSON.stringify(value)?.slice(0, 300)}`),
    (error) => error,
  );
  const actual = expected.includes("/") ? `${error.code}/${error.reason}` : error.code;
  assert.equal(actual, expected, `Expected ${expected}, got ${actual}: ${error.stack}`);
  if (pattern) assert.match(`${error.message} ${error.suggestion}`, pattern);
  return error;
}

/** Returns every page of a call, by following its cursors. */
export async function allPages<Arguments, Page extends Paged>(
  verb: (args: Arguments) => Promise<Page>,
  args: NoInfer<Arguments>,
): Promise<Page[]> {
  const pages: Page[] = [];
  let cursor: string | undefined;
  do {
    assert.ok(pages.length < MAX_PAGES, "The cursors never end");
    const page = await verb({ ...args, cursor });
    pages.push(page);
    cursor = page.next_cursor ?? page.metadata?.next_cursor;
  } while (cursor);
  return pages;
}
