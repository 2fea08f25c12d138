// Runs a job received over stdin, as the launcher's sandboxed child or as a compartment.

import type { ProviderDefinition } from "../contract/definition.ts";
import { parseExact } from "../contract/json.ts";
import type { InspectJob } from "../install/plugins/inspect.ts";
import { firstLine, type Listen, splitFrames } from "../sandbox/channel.ts";
import { readStdinChunks } from "../sandbox/pipe_reader.ts";
import { standardInput } from "../sandbox/stdio.ts";
import type { CompartmentJob } from "../server/compartments/messages.ts";
import { type Job, runJob } from "./job.ts";
import { exitWith } from "./output.ts";

/** Yields the body of each frame in `start` and then on stdin. Drops an incomplete last frame. */
async function* framesFrom(start: Uint8Array): AsyncGenerator<Uint8Array, undefined> {
  const bodies: Uint8Array[] = [];
  const take = splitFrames((body) => bodies.push(body));
  take(start);
  yield* bodies.splice(0);
  // `standardInput` never reuses a chunk, so the bodies stay valid without copying.
  for await (const chunk of standardInput()) {
    take(chunk);
    yield* bodies.splice(0);
  }
}

/** Streams the launcher's input with backpressure. An empty frame marks the end. */
function pacedInput(start: Uint8Array, orphaned: AbortController): AsyncIterable<Uint8Array> {
  const frames = framesFrom(start);
  // Always read one frame ahead, to detect the launcher's exit while no one is consuming input.
  const readAhead = (): Promise<Uint8Array | undefined> =>
    frames.next().then(({ value: frame }) => {
      if (!frame) orphaned.abort();
      else if (!frame.length) readAhead();
      return frame;
    });
  let next = readAhead();
  return (async function* (): AsyncGenerator<Uint8Array> {
    while (true) {
      const frame = await next;
      if (!frame) throw orphaned.signal.reason;
      if (!frame.length) return;
      next = readAhead();
      yield frame;
    }
  })();
}

/** Delivers the launcher's input as soon as it arrives, without backpressure. */
function immediateInput(pipe: Listen, orphaned: AbortController): Listen {
  return (take) =>
    new Promise((resolve) => {
      const onClosed = (): void => orphaned.abort();
      pipe(splitFrames((body) => body.length ? take(body) : resolve())).then(onClosed, onClosed);
    });
}

export async function child(types: ProviderDefinition[]): Promise<never> {
  const first = await firstLine(standardInput());
  if (!first) Deno.exit(1);
  const job = parseExact(first.line) as unknown as Job | CompartmentJob | InspectJob;
  const pipe: Listen = async (take) => {
    take(first.rest);
    await readStdinChunks(take);
  };
  if ("bundle" in job) {
    await (await import("../server/compartments/inspected.ts")).reportOnPlugin(job);
    Deno.exit(0);
  }
  if (!("style" in job)) {
    const { runCompartment } = await import("../server/compartments/inside.ts");
    await runCompartment(job, pipe, types);
    Deno.exit(0);
  }
  const orphaned = new AbortController();
  // The pipe can have only one reader.
  const stdin = job.server && !job.server.http
    ? { listen: immediateInput(pipe, orphaned) }
    : { input: pacedInput(first.rest, orphaned) };
  return await exitWith(
    job.style,
    () => runJob(job, { types, ...stdin, orphaned: orphaned.signal }),
  );
}
