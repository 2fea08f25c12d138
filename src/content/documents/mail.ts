// Converts an e-mail to Markdown: its headers, its body and the names of its attachments.

import PostalMime, { type Attachment, decodeWords, type Header } from "postal-mime";
import { concat, utf8 } from "../bytes.ts";
import { formatFromBom } from "../encoding.ts";
import type { Extract } from "./extract.ts";
import { htmlText } from "./html/html.ts";
import { blocks, oneLine } from "./markdown.ts";

const HEADERS = ["From", "Sender", "Reply-To", "To", "Cc", "Bcc", "Date", "Subject"];
const ATTACHMENTS = "Attachments are named, but their content is omitted.";
const UNDECODED =
  "Some characters could not be decoded, because the message does not declare their encoding correctly.";
const MAX_MISSING = 0.2;
const [LF, CR] = [10, 13];
const FIRST_HEADER = /^(From |[!-9;-~]+:)/;

/** Repairs what the parser cannot read: UTF-16, CR line ends, and a body without headers. */
function repaired(bytes: Uint8Array): Uint8Array {
  const bom = formatFromBom(bytes);
  const message = bom?.encoding.startsWith("utf-16")
    ? utf8(new TextDecoder(bom.encoding).decode(bytes))
    : bytes.subarray(bom?.start ?? 0);
  const lines = message.includes(LF) ? message : message.map((byte) => byte === CR ? LF : byte);
  const hasHeaders = FIRST_HEADER.test(String.fromCharCode(...lines.subarray(0, 100)));
  return hasHeaders ? lines : concat([Uint8Array.of(LF), lines]);
}

function headerLines(headers: Header[]): string[] {
  return HEADERS.flatMap((name) =>
    headers.filter(({ key }) => key === name.toLowerCase())
      .map(({ value }) => `${name}: ${oneLine(decodeWords(value)).replace(/[ \t]+/g, " ")}`)
  );
}

function attachmentLine({ filename, mimeType, content }: Attachment): string {
  const size = (content as ArrayBuffer).byteLength;
  return `Attachment: ${oneLine(filename ?? "(no name)")} (${mimeType}, ${size} bytes)`;
}

/** Checks whether the HTML version of a body has most words of the plain one, apart from URLs. */
function isCovered(plain: string, rich: string): boolean {
  const wordsOf = (text: string): string[] =>
    text.replace(/\b\w{1,10}:\/\/\S+/g, "").toLowerCase().match(/\p{L}+|\p{N}+/gu) ?? [];
  const [known, words] = [new Set(wordsOf(rich)), wordsOf(plain)];
  return !!rich && words.filter((word) => !known.has(word)).length <= words.length * MAX_MISSING;
}

export async function mailText(bytes: Uint8Array): Promise<Extract> {
  const { headers, html, text = "", attachments } = await PostalMime.parse(repaired(bytes));
  // Prefer the HTML version, because the plain one has lost its tables and struck text.
  const page = html ? htmlText(html) : undefined;
  const rich = page?.parts[0]?.text ?? "";
  const plain = !text.trim() || isCovered(text, rich)
    ? ""
    : `${rich && "Plain text version:\n\n"}${text.trim()}`;
  const head = [...headerLines(headers), ...attachments.map(attachmentLine)].join("\n");
  const whole = blocks([head, rich, plain]);
  const omissions = page?.omissions ?? [];
  if (attachments.length) omissions.push(ATTACHMENTS);
  if (whole.includes("\ufffd")) omissions.push(UNDECODED);
  return { parts: [{ text: whole }], omissions, notices: page?.notices };
}
