// Finds the link to a reply's next page.

import { resolvePointer } from "../../content/documents/json_pointer.ts";
import { providerError } from "../../contract/errors.ts";
import type { Json } from "../../contract/values.ts";
import type { HttpReply } from "../../kit/http/client.ts";
import { parseLinks } from "../../kit/http/links.ts";
import { orUndefined } from "../../runtime/or_undefined.ts";
import type { ReplyFormat } from "./format.ts";

const OTHER_PAGES = ["first", "prev", "previous", "last"];

/**
 * Returns the link as the API wrote it, which may be any value. It is null if the reply says that
 * it is the last page, and undefined if it says nothing about pages.
 */
export function nextLinkOf(
  { headers, url }: HttpReply,
  format: ReplyFormat,
  pointer: string | undefined,
): Json | undefined {
  const inBody = pointer && orUndefined(() => resolvePointer(format.json() ?? null, pointer));
  const links = parseLinks(headers.get("link"));
  const link = inBody || links.get("next");
  if (link !== undefined) return link;
  // A link to a last page that is not this one shows that there are more, but not where.
  const last = links.get("last");
  const isLast = last === undefined || URL.parse(last, url)?.href === url.href;
  const isPaged = inBody !== undefined || OTHER_PAGES.some((name) => links.has(name));
  return isPaged && isLast ? null : undefined;
}

export function resolveLink(link: Json, { url }: HttpReply): URL {
  const target = typeof link === "string" && URL.parse(link, url);
  if (target) return target;
  throw providerError(
    "The next link is not a URL",
    '"next" must point to a URL. Pass a page number or a token in the query string instead.',
  );
}
