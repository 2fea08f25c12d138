// Lets a cursor detect whether its file is unchanged, or has only been appended to.

import { concat } from "../../content/bytes.ts";
import { fingerprint } from "../../content/hash.ts";
import { invalidCursor } from "../../contract/errors.ts";
import type { ByteSource, FileReading } from "../../contract/provider.ts";
import type { Json } from "../../contract/values.ts";

const SAMPLE_BYTES = 64 * 1024;

type Identity = [stamp: string] | [stamp: string, size: number, sample: string];

/**
 * Hashes both ends of the first `size` bytes. If a file has grown and this hash is unchanged, the
 * file is assumed to have been appended to.
 */
async function sampleOf(bytes: ByteSource, size: number): Promise<string> {
  const length = Math.min(SAMPLE_BYTES, size);
  const ends = [await bytes.read(0, length)];
  if (size > length) ends.push(await bytes.read(size - length, length));
  return fingerprint(concat(ends)).slice(0, 8);
}

function stampOf({ bytes, metadata }: FileReading): string {
  // The size of a view may not be known yet.
  const size = metadata?.view ? metadata.size : bytes.size;
  return fingerprint(`${metadata?.version} ${size}`).slice(0, 10);
}

export async function identityOf(file: FileReading): Promise<Identity> {
  const { bytes, appendable } = file;
  return appendable
    ? [stampOf(file), bytes.size, await sampleOf(bytes, bytes.size)]
    : [stampOf(file)];
}

export function fileRewritten(): Error {
  return invalidCursor("the file was rewritten after the previous page");
}

/** Throws `invalid_cursor` unless the file is unchanged or has only been appended to. */
export async function checkIdentity(file: FileReading, identity: Json | undefined): Promise<void> {
  const [stamp, size, sample] = Array.isArray(identity) ? identity as Identity : [];
  if (stamp === stampOf(file)) return;
  const hasGrown = file.appendable && Number.isSafeInteger(size) && size! > 0 &&
    size! < file.bytes.size;
  if (!hasGrown || sample !== await sampleOf(file.bytes, size!)) throw fileRewritten();
}
