// Reads a reply as a file, whose rows continue in the replies that its next links lead to.

import { memorySource } from "../../content/bytes.ts";
import { fingerprint } from "../../content/hash.ts";
import { invalidCursor, providerError } from "../../contract/errors.ts";
import { joinNotices } from "../../contract/notices.ts";
import type { Call, FileReading } from "../../contract/provider.ts";
import type { Json } from "../../contract/values.ts";
import type { HttpReply } from "../../kit/http/client.ts";
import { orUndefined } from "../../runtime/or_undefined.ts";
import type { Api } from "./api.ts";
import { formatOf } from "./format.ts";
import type { Guard } from "./guard.ts";
import { nextLinkOf, resolveLink } from "./next_link.ts";
import { createMask, credentialsOf, headerSecrets, maskBody } from "./secrets.ts";
import type { HttpSettings } from "./settings.ts";

const RECENT_PAGES = 8;
const MASKED = "The reply repeats a credential from the provider's headers, which is shown as ***.";

/**
 * A page in a cursor. It is `hops` next links after `path`, because a link that contains a secret
 * must not be stored. `trail` has hashes of some earlier pages' URLs, to detect a loop.
 */
type PagePosition = [path: string, hops: number, number: number, trail: string[]];

function parsePosition(position: Json): PagePosition {
  const [path, hops, number, trail] = Array.isArray(position) ? position : [];
  const isValid = typeof path === "string" && Array.isArray(trail) &&
    [hops, number].every((count) => Number.isSafeInteger(count) && Number(count) >= 0);
  if (!isValid) throw invalidCursor();
  return position as PagePosition;
}

/**
 * Adds a page to a trail, which keeps the recent pages. Its first item is the last page whose
 * number is a power of two, so a loop of any length is found eventually (Brent's algorithm).
 */
function extendTrail([oldest, ...recent]: string[], mark: string, number: number): string[] {
  return [number & (number - 1) ? oldest! : mark, ...[...recent, mark].slice(-RECENT_PAGES)];
}

function statusNotice({ status, headers }: HttpReply): string | undefined {
  if (status === 200) return undefined;
  const range = /^[\w =*/-]{1,80}$/.exec(headers.get("content-range") ?? "");
  return `The API returned HTTP ${status}${range ? ` with Content-Range ${range}` : ""}.`;
}

export function createReader(
  { headers, next: pointer }: HttpSettings,
  guard: Guard,
  api: Api,
): (path: string, call: Call) => Promise<FileReading> {
  const maskCredentials = createMask(credentialsOf(headers));
  const maskSecrets = createMask(headerSecrets(headers));
  const hasSecret = (path: string): boolean => maskSecrets(path) !== path;
  const markOf = (path: string): string => fingerprint(guard.urlOf(path).href).slice(0, 10);
  const onlyThisReply = "Only this reply was read, because it has no Link header to a next page" +
    `${pointer ? ` and no ${pointer}` : ""}. If the API has more, pass its paging parameters.`;

  function moreNotice(path: string | undefined): string {
    const how = path === undefined
      ? ", but its link is not an allowed path."
      : `${hasSecret(path) ? "" : ` at ${JSON.stringify(path)}`}. View rows reads all the pages.`;
    return `This reply has a next page${how}`;
  }

  async function resume(position: PagePosition, call: Call): Promise<FileReading> {
    const [path, hops, number, trail] = position;
    let file = await read(path, [path, 0, number, trail], new Set(trail), call);
    for (let hop = 0; hop < hops; hop++) {
      if (!file.series!.next) throw invalidCursor("its page no longer exists");
      file = await file.series!.next();
    }
    return file;
  }

  async function read(
    path: string,
    position: PagePosition,
    visited: Set<string>,
    call: Call,
  ): Promise<FileReading> {
    const reply = await api.get(path, call);
    const format = formatOf(reply);
    const link = nextLinkOf(reply, format, pointer);
    const nextPath = (): string => guard.pathOf(resolveLink(link!, reply), "The next link");
    const [from, hops, number, trail] = position;

    function next(): Promise<FileReading> {
      const [to, mark] = [nextPath(), markOf(path)];
      if (visited.add(mark).has(markOf(to))) throw providerError("The next links form a loop");
      const later: PagePosition = hasSecret(to)
        ? [from, hops + 1, number, trail]
        : [to, 0, number + 1, extendTrail(trail, mark, number)];
      return read(to, later, visited, call);
    }

    const masked = maskBody(reply.body, maskCredentials);
    const body = masked ?? reply.body;
    const notice = joinNotices(statusNotice(reply), masked && MASKED);
    return {
      kind: "file",
      bytes: memorySource(body),
      name: format.name,
      fallbackEncoding: format.encoding,
      metadata: {
        version: fingerprint(body),
        ...(format.contentType && { content_type: format.contentType }),
        ...(notice && { notice }),
      },
      series: {
        position,
        resume: (position) => Promise.try(() => resume(parsePosition(position), call)),
        ...(link != null && {
          next: () => Promise.try(next),
          fileNotice: moreNotice(orUndefined(nextPath)),
        }),
        // Many APIs simply omit the link from the last of several pages.
        ...(link === undefined && number === 1 && !hops && { rowsNotice: onlyThisReply }),
      },
    };
  }

  return (path, call) => read(path, [path, 0, 1, []], new Set(), call);
}
