// Exposes the providers as MCP resources. Reads go through the tools, so the same guards apply.

import type {
  CompleteRequest,
  CompleteResult,
  ReadResourceResult,
  Resource,
} from "@modelcontextprotocol/server";
import { percentDecode } from "../contract/address.ts";
import { type BridgeError, invalidValue } from "../contract/errors.ts";
import { publicError } from "../contract/failure.ts";
import { parseExact } from "../contract/json.ts";
import type { ListResult, ReadResult } from "../contract/values.ts";
import { binaryResult, jsonOf } from "../core/answer_json.ts";
import { resizeBytes } from "./binary_results.ts";
import { ProtocolError, ResourceNotFoundError } from "./mcp_library.ts";
import { toToolError } from "./tool_errors.ts";
import type { Resize, Tools } from "./tools.ts";

const JSON_TYPE = "application/json";
// The protocol's limit.
const MAX_COMPLETIONS = 100;
const [INVALID_PARAMS, INTERNAL_ERROR] = [-32602, -32603];
const CLIENT_ERRORS = /^(invalid_|path_|not_allowed|unsupported_operation)/;

export const TEMPLATE = {
  name: "item",
  uriTemplate: "bridge://{provider}/{+path}",
  description: "A file, folder, table or row",
} as const;

export function listResources({ providers }: Tools): Resource[] {
  return providers.map(({ name, description }) => ({
    uri: `bridge://${name}/`,
    name,
    description,
    mimeType: JSON_TYPE,
  }));
}

function isMissing({ code, reason }: BridgeError): boolean {
  return reason === "not_found" || code === "provider_not_found";
}

/** Detects the error for reading a folder, which has no `reason` and suggests `ls`. */
function isFolder({ reason, steps = [] }: BridgeError): boolean {
  return !reason && steps.some((step) => "verb" in step && step.verb === "ls");
}

function protocolFailure(error: BridgeError): Error {
  const code = CLIENT_ERRORS.test(error.code) ? INVALID_PARAMS : INTERNAL_ERROR;
  return new ProtocolError(code, error.message, toToolError(error));
}

/**
 * Converts a read result to contents, appending its metadata if it is incomplete or has a notice.
 */
function contentsOf(uri: string, answer: object): ReadResourceResult["contents"] {
  const { data, metadata } = parseExact(jsonOf(answer)) as unknown as ReadResult;
  const content = data.type === "binary"
    ? { blob: data.content }
    : { text: data.type === "text" ? data.content : JSON.stringify(data.content) };
  const remarks = { uri, mimeType: JSON_TYPE, text: JSON.stringify({ metadata }) };
  return [
    { uri, mimeType: metadata.content_type, ...content },
    ...metadata.truncated || metadata.partial || metadata.hidden || metadata.notice
      ? [remarks]
      : [],
  ];
}

/** Picks a view for a document: a URI cannot name one, and the user wants the readable content. */
const preferView: Resize = (answer, args) => {
  const { views, content_type } = binaryResult(answer)?.metadata ?? {};
  // A gzipped file may not contain text.
  const view = content_type !== "application/gzip" &&
    (views?.includes("text") ? "text" : views?.[0]);
  return view ? { view } : resizeBytes(answer, args);
};

export async function readResource(
  tools: Tools,
  uri: string,
  signal: AbortSignal,
): Promise<ReadResourceResult> {
  // Avoid `URL`, which would resolve ".." before a guard sees it, and strip Note#Heading's anchor.
  const [, from, encoded = ""] = /^bridge:\/\/([^/]+)(?:\/(.*))?$/s.exec(uri) ?? [];
  if (!from) throw new ResourceNotFoundError(uri, `Expected a URI like ${TEMPLATE.uriTemplate}`);
  const args = { from, path: percentDecode(encoded) ?? encoded };
  try {
    const answer = args.path && await tools.call("read", args, signal, { resize: preferView })
      .catch((error) => {
        if (!isFolder(error)) throw error;
      });
    if (answer) return { contents: contentsOf(uri, answer) };
    const text = jsonOf(await tools.call("ls", args, signal));
    return { contents: [{ uri, mimeType: JSON_TYPE, text }] };
  } catch (thrown) {
    const error = publicError(thrown);
    throw isMissing(error) ? new ResourceNotFoundError(uri, error.message) : protocolFailure(error);
  }
}

async function completePath(
  tools: Tools,
  from: string | undefined,
  typed: string,
  signal: AbortSignal,
): Promise<CompleteResult["completion"]> {
  const cut = typed.lastIndexOf("/") + 1;
  const args = {
    from,
    path: typed.slice(0, Math.max(0, cut - 1)),
    glob: `${typed.slice(cut).replace(/^!|[\\*?[\]{}]/g, "\\$&")}*`,
    depth: 1,
    fields: ["minimal"],
    limit: MAX_COMPLETIONS,
  };
  const { entries, next_cursor }: ListResult = JSON.parse(
    jsonOf(await tools.call("ls", args, signal)),
  );
  return {
    values: entries.map(({ path, entry_type }) => entry_type === "directory" ? `${path}/` : path),
    hasMore: next_cursor !== undefined,
  };
}

export async function complete(
  tools: Tools,
  { ref, argument: { name, value }, context }: CompleteRequest["params"],
  signal: AbortSignal,
): Promise<CompleteResult> {
  if (ref.type !== "ref/resource" || ref.uri !== TEMPLATE.uriTemplate) {
    throw protocolFailure(invalidValue("Unknown resource template"));
  }
  const none = { completion: { values: [] } };
  const names = tools.providers.map(({ name }) => name);
  if (name === "provider") {
    const values = names.filter((name) => name.startsWith(value));
    const hasMore = values.length > MAX_COMPLETIONS;
    return { completion: { values: values.slice(0, MAX_COMPLETIONS), hasMore } };
  }
  const from = context?.arguments?.provider;
  if (name !== "path" || (!from && names.length !== 1)) return none;
  try {
    return { completion: await completePath(tools, from, value, signal) };
  } catch (thrown) {
    const error = publicError(thrown);
    // A partly typed path is often missing or invalid, which is not an error here.
    if (isMissing(error) || CLIENT_ERRORS.test(error.code)) return none;
    throw protocolFailure(error);
  }
}
