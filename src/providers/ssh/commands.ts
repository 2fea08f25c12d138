// Runs the config's named commands on the host.

import type { Readable } from "node:stream";
import { concat } from "../../content/bytes.ts";
import { didYouMean } from "../../contract/did_you_mean.ts";
import { invalidValue, notFound, providerError } from "../../contract/errors.ts";
import { messageOf } from "../../contract/failure.ts";
import type { Call, Provider, RecordReading } from "../../contract/provider.ts";
import type { Connection } from "../../kit/ssh/connect.ts";
import type { SharedConnection } from "../../kit/ssh/shared_connection.ts";
import { type Channel, sendSignal } from "../../kit/ssh/ssh2.ts";
import { createSlots } from "../../runtime/slots.ts";
import { abortable, finishesWithin, fromCallback } from "../../runtime/waiting.ts";

const MAX_OUTPUT_MIB = 4;
const GRACE_MS = 400;
// OpenSSH allows ten sessions per connection. SFTP uses one, and finished ones may linger.
const MAX_CONCURRENT_COMMANDS = 4;

interface Output {
  chunks: Uint8Array[];
  truncated: boolean;
}

/** Buffers a stream up to the output limit, and calls `overflow` if there is more. */
function collect(stream: Readable, overflow: () => void): Output {
  const output: Output = { chunks: [], truncated: false };
  let room = MAX_OUTPUT_MIB * 2 ** 20;
  stream.on("data", (chunk: Uint8Array) => {
    if (room > 0) output.chunks.push(chunk.subarray(0, room));
    output.truncated = (room -= chunk.length) < 0;
    if (output.truncated) overflow();
  });
  return output;
}

function toReading(stdout: Output, stderr: Output, code?: number, signal?: string): RecordReading {
  // Streaming mode drops a character that truncation split in two.
  const [out = "", err = ""] = [stdout, stderr].map(({ chunks, truncated }) =>
    new TextDecoder().decode(concat(chunks), { stream: truncated })
  );
  const truncated = stdout.truncated || stderr.truncated;
  const notice = [
    truncated &&
    `Output was truncated at the ${MAX_OUTPUT_MIB} MiB limit, and the command was stopped.`,
    !truncated && signal && `The command was terminated by ${signal}.`,
    (out + err).includes("\ufffd") && "Invalid UTF-8 was replaced with U+FFFD.",
  ].filter(Boolean).join(" ");
  return {
    kind: "record",
    record: { stdout: out, stderr: err, exit_code: truncated ? null : code ?? null },
    metadata: { ...(notice && { notice }), ...(truncated && { truncated }) },
  };
}

/** Stops a command with TERM, then KILL. Closing the channel would leave a silent one running. */
async function stop(channel: Channel, closed: Promise<unknown>): Promise<void> {
  sendSignal(channel, "TERM");
  if (await finishesWithin(closed, GRACE_MS)) return;
  sendSignal(channel, "KILL");
  channel.close();
  await finishesWithin(closed, GRACE_MS);
}

/** Runs a command. Settles only once it has exited or been stopped, even if the call aborts. */
async function run({ client, lost }: Connection, line: string, call: Call): Promise<RecordReading> {
  const channel = await fromCallback<Channel>(lost, (done) => client.exec(line, done)).catch(
    (error) => {
      lost.throwIfAborted();
      throw providerError(`The host refused the command: ${messageOf(error)}`);
    },
  );
  const full = Promise.withResolvers<[]>();
  const stdout = collect(channel, () => full.resolve([]));
  const stderr = collect(channel.stderr, () => full.resolve([]));
  let ended = false;
  const closed = fromCallback<[code?: number, signal?: string]>(lost, (done) => {
    channel.on("error", done).on("close", (code?: number, signal?: string) => {
      ended = true;
      done(undefined, [code, signal]);
    });
  });
  channel.end();
  try {
    const [code, signal] = await abortable(Promise.race([closed, full.promise]), call.signal);
    return toReading(stdout, stderr, code, signal);
  } finally {
    if (!ended && !lost.aborted) await stop(channel, closed);
  }
}

/** Creates the `query` verb, which can only run command lines from the config. */
export function namedCommands(
  shared: SharedConnection,
  commands: Record<string, string>,
): NonNullable<Provider["query"]> {
  const takeSlot = createSlots(MAX_CONCURRENT_COMMANDS);
  return async ({ statement, params }, call) => {
    if (params.length) {
      throw invalidValue("SSH commands are fixed and do not accept params");
    }
    const name = statement.trim();
    if (!Object.hasOwn(commands, name)) {
      const names = Object.keys(commands);
      throw notFound(`Unknown command. Available commands: ${names.join(", ") || "none"}`, {
        suggestion: didYouMean(name, names) ??
          'Pass a command name. The owner defines them under "commands" in the config.',
      });
    }
    const freeSlot = await takeSlot(call.signal);
    return await shared.use(call.signal, (connection) => run(connection, commands[name]!, call))
      .finally(freeSlot);
  };
}
