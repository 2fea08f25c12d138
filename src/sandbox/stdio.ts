// Reads this process's input, and writes its output.

export type Output = typeof Deno.stdout;

const CHUNK = 64 * 1024;

const encoder = new TextEncoder();
// Encoding in pieces into one reused buffer is many times faster than allocating a new one.
const scratch = new Uint8Array(CHUNK);

/** Writes all bytes. Returns false if the reader has closed the pipe. */
async function writeAll(output: Output, bytes: Uint8Array): Promise<boolean> {
  for (let done = 0; done < bytes.length;) {
    try {
      done += output.writeSync(done ? bytes.subarray(done) : bytes);
    } catch (error) {
      if (error instanceof Deno.errors.BrokenPipe) return false;
      if (!(error instanceof Deno.errors.WouldBlock)) throw error;
      // Copy the shared buffer, since another `print` may overwrite it while this one waits.
      if (bytes.buffer === scratch.buffer) bytes = bytes.slice();
      await new Promise((resolve) => setTimeout(resolve, 1));
    }
  }
  return true;
}

/** Writes all of `text`. A closed pipe, as with `| head`, is not an error. */
export async function print(output: Output, text: string | Uint8Array): Promise<void> {
  if (typeof text !== "string") return void await writeAll(output, text);
  for (let done = 0; done < text.length;) {
    // Slice one more code unit than can fit, so that a piece never splits a surrogate pair.
    const { read, written } = encoder.encodeInto(
      text.slice(done, done + CHUNK + 1),
      scratch,
    );
    if (!await writeAll(output, scratch.subarray(0, written))) return;
    done += read;
  }
}

/** Yields the chunks of this process's stdin. */
export async function* standardInput(): AsyncGenerator<Uint8Array> {
  const buffer = new Uint8Array(256 * 1024);
  for (let count; (count = await Deno.stdin.read(buffer)) !== null;) {
    if (count) yield buffer.slice(0, count);
  }
}
