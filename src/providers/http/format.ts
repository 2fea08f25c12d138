// Works out a reply's format and encoding, from its content type or else from its file name.

import { encodingName, SNIFF_BYTES } from "../../content/encoding.ts";
import { dataFormatByName, kindByName } from "../../content/kinds.ts";
import { isJsonLines } from "../../content/tables/jsonl.ts";
import { unreachable } from "../../contract/errors.ts";
import type { Json } from "../../contract/values.ts";
import type { HttpReply } from "../../kit/http/client.ts";
import { once } from "../../runtime/once.ts";
import { orUndefined } from "../../runtime/or_undefined.ts";

/** The media types of the formats that have a view. */
const EXTENSIONS: [RegExp, string][] = [
  [/[/-](ndjson|jsonl|jsonlines)$/, "jsonl"],
  [/[/+]json$/, "json"],
  [/[/+-]yaml$/, "yaml"],
  [/[/-]csv$/, "csv"],
  [/[.-]parquet$/, "parquet"],
  [/spreadsheetml\.sheet$/, "xlsx"],
  [/wordprocessingml\.document$/, "docx"],
  [/presentationml\.presentation$/, "pptx"],
  [/opendocument\.spreadsheet$/, "ods"],
  [/opendocument\.text$/, "odt"],
  [/opendocument\.presentation$/, "odp"],
  [/^text\/tab-separated-values$/, "tsv"],
  [/^text\/html$|\/xhtml\+xml$/, "html"],
  [/^message\/rfc822$/, "eml"],
  [/\/pdf$/, "pdf"],
];
/** Types that say little. Servers also send CSV as Excel's type. */
const VAGUE = /^(text\/plain|\w+\/octet-stream|application\/((x-)?gzip|vnd\.ms-excel))?$/;

export interface ReplyFormat {
  /** A file name with the format's extension. */
  name: string;
  /** Absent if the name says more. */
  contentType?: string;
  /** The declared encoding, unless it is UTF-8. */
  encoding?: string;
  /** Returns the parsed body, or undefined if it is not JSON. Its numbers are not exact. */
  json(): Json | undefined;
}

function fileName({ headers, url }: HttpReply): string {
  const attached = /filename\*?="?([^";]+)/i.exec(headers.get("content-disposition") ?? "");
  return attached?.[1]?.trim() ?? url.pathname.split("/").at(-1)!;
}

export function formatOf(reply: HttpReply): ReplyFormat {
  const { headers, body } = reply;
  const declared = headers.get("content-type") ?? "";
  const type = declared.split(";")[0]!.trim().toLowerCase();
  const charset = /;\s*charset="?(?!utf-?8)([\w-]+)/i.exec(declared)?.[1];
  const encoding = charset && orUndefined(() => encodingName(charset));
  const json = once((): [Json | undefined] => [
    orUndefined(() => JSON.parse(new TextDecoder(encoding).decode(body))),
  ]);
  const format = { encoding, json: () => json()[0] };

  if (VAGUE.test(type)) {
    const name = fileName(reply);
    if (kindByName(name) ?? dataFormatByName(name)) return { ...format, name };
    if (type.endsWith("excel")) return { ...format, name: "reply.xls" };
    return { ...format, name: format.json() instanceof Object ? "reply.json" : name };
  }
  const extension = EXTENSIONS.find(([pattern]) => pattern.test(type))?.[1];
  if (extension !== "json") {
    return { ...format, name: `reply.${extension ?? ""}`, contentType: type };
  }
  // Without a length or chunks, invalid JSON is the only sign that the connection was cut.
  const isFramed = headers.has("content-length") || headers.has("transfer-encoding");
  const mayBeCut = !isFramed && body.length && !isJsonLines(body.subarray(0, SNIFF_BYTES), true);
  if (mayBeCut && format.json() === undefined) {
    throw unreachable("The reply is truncated or invalid JSON");
  }
  return { ...format, name: "reply.json" };
}
