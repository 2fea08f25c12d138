// Fetches a container's log from the engine.

import type { Call } from "../../contract/provider.ts";
import { statusOf } from "../../kit/http/client.ts";
import type { LogLine, LogScan } from "../../kit/logs/lines.ts";
import { withOwnTail } from "../../kit/logs/read.ts";
import type { DockerApi } from "./api.ts";
import type { Inspected } from "./containers.ts";
import { ENGINE_ERROR } from "./frames.ts";
import { flagInnerTimestamp, logLines } from "./lines.ts";
import { checkName } from "./paths.ts";

const REFUSED_BY_PROXY = [401, 403, 404, 405];

/**
 * Parses a Podman TTY log, which may or may not be framed. Over a socket, Deno sends an absolute
 * URL as it would to a proxy, so Podman treats its own endpoint as Docker's and omits the frames.
 * The first byte tells which: a frame starts with a stream number, and a timestamp with a digit.
 */
async function* terminalLines(body: AsyncIterable<Uint8Array>): AsyncGenerator<LogLine[]> {
  const chunks = body[Symbol.asyncIterator]();
  const first = await chunks.next();
  if (first.done) return;
  async function* whole(): AsyncGenerator<Uint8Array> {
    yield first.value;
    yield* { [Symbol.asyncIterator]: () => chunks };
  }
  const framed = first.value[0]! <= ENGINE_ERROR;
  try {
    for await (const lines of logLines(whole(), true, framed)) {
      yield framed ? lines : lines.map(flagInnerTimestamp);
    }
  } finally {
    await chunks.return?.();
  }
}

export function logScan(api: DockerApi, { Id, Config }: Inspected, call: Call): LogScan {
  const all = { stdout: "1", stderr: "1", timestamps: "1" };
  const path = `/containers/${checkName(Id)}/logs`;
  const tty = !!Config.Tty;
  const engineScan: LogScan = async (query, take) => {
    const isPodmanTty = tty && api.podman() !== undefined;
    const scan = (path: string): Promise<void> =>
      api.stream(path, { ...all, ...query }, call, async (body) => {
        for await (const lines of isPodmanTty ? terminalLines(body) : logLines(body, tty)) {
          if (await take(lines)) return;
        }
      });
    if (!isPodmanTty) return await scan(path);
    // Podman timestamps every piece of a line. Only its own endpoint frames TTY output, which is
    // what distinguishes those timestamps from ones that the container printed.
    try {
      await scan(`/libpod${path}`);
    } catch (error) {
      if (!REFUSED_BY_PROXY.includes(statusOf(error) ?? 0)) throw error;
      await scan(path);
    }
  };
  // With `tail`, Podman 4.3 joins a line's pieces to the previous line.
  return (api.podman() ?? Infinity) < 5 ? withOwnTail(engineScan) : engineScan;
}
