// Draws the extension's icon.

import { crc32, deflateSync } from "node:zlib";
import { concat, utf8 } from "../src/content/bytes.ts";

const BLUE = [0x2f, 0x5b, 0xd7];
const SAMPLES = 4;

/** Returns the icon's RGBA at a point from -1 to 1: an arch under a deck, on a rounded square. */
function colourAt(x: number, y: number): number[] {
  if (Math.hypot(Math.max(0, Math.abs(x) - 0.56), Math.max(0, Math.abs(y) - 0.56)) > 0.44) {
    return [...BLUE, 0];
  }
  const deck = Math.abs(x) < 0.72 && Math.abs(y + 0.34) < 0.1;
  const arch = y < 0.5 && Math.abs(Math.hypot(x, (y - 0.5) * 0.82) - 0.58) < 0.1;
  return deck || arch ? [255, 255, 255, 255] : [...BLUE, 255];
}

function words(...values: number[]): Uint8Array {
  const view = new DataView(new ArrayBuffer(values.length * 4));
  values.forEach((value, i) => view.setUint32(i * 4, value));
  return new Uint8Array(view.buffer);
}

function chunk(type: string, data: Uint8Array): Uint8Array {
  const body = concat([utf8(type), data]);
  return concat([words(data.length), body, words(crc32(body))]);
}

/** Draws Bridge's icon as a PNG, `size` pixels square. */
export function drawIcon(size: number): Uint8Array {
  // Each PNG row starts with a filter byte, here 0 for none.
  const stride = size * 4 + 1;
  const sums = new Float32Array(stride * size);
  const fine = size * SAMPLES;
  for (let y = 0; y < fine; y++) {
    for (let x = 0; x < fine; x++) {
      const at = Math.floor(y / SAMPLES) * stride + 1 + Math.floor(x / SAMPLES) * 4;
      colourAt((2 * x + 1) / fine - 1, (2 * y + 1) / fine - 1).forEach((value, i) =>
        sums[at + i]! += value / SAMPLES ** 2
      );
    }
  }
  return concat([
    Uint8Array.of(0x89, 0x50, 0x4e, 0x47, 0x0d, 0x0a, 0x1a, 0x0a),
    chunk("IHDR", concat([words(size, size), Uint8Array.of(8, 6, 0, 0, 0)])),
    chunk("IDAT", deflateSync(Uint8Array.from(sums))),
    chunk("IEND", new Uint8Array()),
  ]);
}
