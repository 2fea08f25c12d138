// Formats and parses the paths of collections and points.

import { percentDecode } from "../../contract/address.ts";
import { BridgeError } from "../../contract/errors.ts";
import type { Id } from "./store.ts";

export interface VectorPath {
  collection: string;
  /** The name of a vector; empty for the unnamed one. */
  vector?: string;
  id?: string;
}

export function idText(id: Id): string {
  return typeof id === "string" ? id : JSON.stringify(id);
}

export function collectionPath(name: string): string {
  if (/^\.\.?$/.test(name)) return name.replaceAll(".", "%2E");
  return name.replace(/[%/:\p{Cc}]/gu, encodeURIComponent);
}

export function pointPath(collection: string, id: Id): string {
  return `${collectionPath(collection)}/${idText(id).replace(/[%/\p{Cc}]/gu, encodeURIComponent)}`;
}

/** Decodes percent-escapes. A stray "%" is kept, so an id such as "5%" works as typed. */
function decode(text: string): string {
  return text.replace(/(%[\da-f]{2})+/gi, (escapes) => percentDecode(escapes) ?? escapes);
}

/** Parses `<collection>[:<vector>][/<id>]`. Returns undefined for the root. */
export function parsePath(path: string, namedVectors: boolean): VectorPath | undefined {
  if (/^\.?\/?$/.test(path)) return undefined;
  const [, head = "", id] = /^([^/]*)(?:\/(.*))?$/s.exec(path)!;
  const colon = namedVectors ? head.indexOf(":") : -1;
  const name = colon < 0 ? head : head.slice(0, colon);
  if (name === "..") throw new BridgeError("path_traversal", `"${path}" is outside the provider`);
  if (!name || name === "." || !path.isWellFormed()) {
    throw new BridgeError("invalid_identifier", `"${path.toWellFormed()}" is not a valid path`, {
      suggestion: "Use a name as printed by ls, optionally followed by /<id> for one point.",
    });
  }
  return {
    collection: decode(name),
    vector: colon < 0 ? undefined : decode(head.slice(colon + 1)),
    id: id ? decode(id) : undefined,
  };
}
