// Lines and frames are reassembled, wherever the pipe splits them.

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { firstLine, frame, splitFrames, splitLines } from "../../src/sandbox/channel.ts";
import { check, from } from "../support/properties.ts";

const texts = fc.array(from(..."ab\t\r\0é😀"), { maxLength: 8 });
const sizes = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 });

/** Feeds the bytes in chunks of these sizes through one reused buffer, as a polled pipe does. */
function feed(take, bytes, sizes) {
  const buffer = new Uint8Array(64);
  for (let at = 0, i = 0; at < bytes.length; i++) {
    const chunk = bytes.subarray(at, at += sizes[i % sizes.length]);
    buffer.set(chunk);
    take(buffer.subarray(0, chunk.length));
    buffer.fill(0xff);
  }
}

Deno.test("a line is delivered whole or reported as too long, and an unfinished one is dropped", () => {
  check([texts, sizes], (lines, sizes) => {
    const got = [];
    const bytes = Buffer.from(`${lines.map((line) => `${line}\n`).join("")}cut short`);
    feed(splitLines((line) => got.push(line), 12, () => got.push(null)), bytes, sizes);
    assert.deepEqual(got, lines.map((line) => Buffer.byteLength(line) > 12 ? null : line));
  });
});

Deno.test("frames are delivered whole, even if empty, and an incomplete one is dropped", () => {
  check([texts, sizes], (bodies, sizes) => {
    const got = [];
    const bytes = Buffer.concat([...bodies, "cut short"].map((body) => frame(Buffer.from(body))));
    feed(splitFrames((body) => got.push(`${Buffer.from(body)}`)), bytes.subarray(0, -1), sizes);
    assert.deepEqual(got, bodies);
  });
});

Deno.test("firstLine returns the remaining bytes, or undefined for an unfinished line", async () => {
  const bytes = Buffer.from("aé\nb\n");
  const { line, rest } = await firstLine([bytes.subarray(0, 2), bytes.subarray(2)]);
  assert.deepEqual([line, `${rest}`], ["aé", "b\n"]);
  assert.equal(await firstLine([Buffer.from("a")]), undefined);
});
