import assert from "node:assert/strict";
import * as fc from "fast-check";
import { concat, utf8 } from "../../../src/content/bytes.ts";
import { BridgeError } from "../../../src/contract/errors.ts";
import { frames } from "../../../src/providers/docker/frames.ts";
import { logLines } from "../../../src/providers/docker/lines.ts";

const RUNS = { seed: 20260301, numRuns: 300 };
const STAMP = "2026-03-01T00:00:00.123456789Z ";
const sizes = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 });

function frame(stream, payload) {
  const header = Uint8Array.of(stream, 0, 0, 0, 0, 0, 0, 0);
  new DataView(header.buffer).setUint32(4, payload.length);
  return concat([header, payload]);
}

async function* chunked(bytes, lengths) {
  for (let at = 0, i = 0; at < bytes.length; i++) {
    yield bytes.subarray(at, at += lengths[i % lengths.length]);
  }
}

const all = async (batches) => (await Array.fromAsync(batches)).flat();
const texts = async (...args) => (await all(logLines(...args))).map(({ text }) => text);

Deno.test("docker frames: any chunking yields the same frames", async () => {
  const sent = fc.array(fc.record({ stream: fc.constantFrom(1, 2), payload: fc.uint8Array() }));
  await fc.assert(
    fc.asyncProperty(sent, sizes, async (sent, lengths) => {
      const bytes = concat(sent.map(({ stream, payload }) => frame(stream, payload)));
      assert.deepEqual(await all(frames(chunked(bytes, lengths))), sent.map((one) => ({ ...one })));
    }),
    RUNS,
  );
});

Deno.test("docker frames: any bytes yield lines or a BridgeError", async () => {
  const part = fc.oneof(
    fc.uint8Array({ max: 4 }),
    fc.uint8Array(),
    fc.constant(utf8(STAMP)),
    fc.tuple(fc.nat(4), fc.uint8Array()).map((args) => frame(...args)),
  );
  await fc.assert(
    fc.asyncProperty(fc.array(part), sizes, fc.boolean(), async (parts, lengths, tty) => {
      await texts(chunked(concat(parts), lengths), tty).then(
        (lines) => lines.slice(0, -1).forEach((line) => assert.match(line, /^[^]*\n$/)),
        (error) => assert.ok(error instanceof BridgeError, error.stack),
      );
    }),
    RUNS,
  );
});

Deno.test("docker frames: lines survive being split into entries and chunks, even inside a character", async () => {
  const lines = fc.array(fc.string({ unit: fc.constantFrom("a", " ", "é", "語", "😀") }));
  await fc.assert(
    fc.asyncProperty(lines, sizes, sizes, async (lines, entrySizes, lengths) => {
      const entries = [];
      for (const line of lines) {
        for await (const piece of chunked(utf8(`${line}\n`), entrySizes)) {
          entries.push(frame(1, concat([utf8(STAMP), piece])));
        }
      }
      const expected = lines.map((line) => `${line}\n`);
      assert.deepEqual(await texts(chunked(concat(entries), lengths), false), expected);
      const terminal = utf8(lines.map((line) => `${STAMP}${line}\r\n`).join(""));
      assert.deepEqual(await texts(chunked(terminal, lengths), true), expected);
    }),
    RUNS,
  );
});

Deno.test("docker frames: a truncated frame and an error frame both fail", async () => {
  const whole = frame(1, utf8("hello\n"));
  for (let length = 1; length < whole.length; length++) {
    await assert.rejects(all(frames(chunked(whole.subarray(0, length), [3]))), {
      reason: "unreachable",
    });
  }
  await assert.rejects(all(frames(chunked(frame(3, utf8("disk gone")), [3]))), /disk gone/);
});

Deno.test("docker frames: an overlong line is split without losing text", async () => {
  const entries = Array.from({ length: 200 }, () => utf8(STAMP + "x".repeat(16384)));
  for (const tty of [false, true]) {
    const bytes = concat(tty ? entries : entries.map((entry) => frame(1, entry)));
    const lines = await texts(chunked(bytes, [5000]), tty);
    assert.ok(lines.length > 1);
    assert.ok(lines.join("").replaceAll("\n", "") === "x".repeat(200 * 16384));
  }
});
