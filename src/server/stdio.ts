// The MCP transport for stdio.

import type { JSONRPCMessage, Transport } from "@modelcontextprotocol/server";
import { utf8 } from "../content/bytes.ts";
import { messageOf } from "../contract/failure.ts";
import { LIMITS, tooLarge } from "../contract/limits.ts";
import { orUndefined } from "../runtime/or_undefined.ts";
import { abortable, finishesWithin } from "../runtime/waiting.ts";
import { type Listen, splitLines } from "../sandbox/channel.ts";
import { print } from "../sandbox/stdio.ts";
import { clientNameIn, forClient } from "./client.ts";
import { createFastPath } from "./fast_path.ts";
import { createBatches, parseMessage, protocolError } from "./json_rpc.ts";
import { log } from "./log.ts";
import { mcpServer } from "./mcp.ts";
import { parseJSONRPCMessage, serveStdio } from "./mcp_library.ts";
import type { Tools } from "./tools.ts";

// How long calls may run after stdin closes. The client may still be reading, but if it has exited,
// its queries must not keep running.
const GRACE_MS = 1500;

function tryParse(value: unknown): JSONRPCMessage | undefined {
  return orUndefined(() => parseJSONRPCMessage(value));
}

function invalidRequest(value: unknown): object {
  return protocolError(-32600, "Invalid request", Object(value).id);
}

/**
 * Serves until stdin closes or `drain` aborts. Uses a custom transport, because the SDK's rounds
 * large numbers, silently drops malformed lines, and closes on a long line.
 */
export async function serveOnStdio(
  allTools: Tools,
  listen: Listen,
  drain: AbortSignal,
): Promise<void> {
  let clientName: string | undefined;
  const tools = forClient(allTools, () => clientName);
  let written = Promise.resolve();
  const write = (message: object): Promise<void> =>
    written = written.then(() => print(Deno.stdout, `${JSON.stringify(message)}\n`)).catch(
      () => {},
    );
  const batches = createBatches(write);
  const { send } = batches;
  const fastPath = createFastPath(tools, send);
  const transport: Transport = {
    start: () => Promise.resolve(),
    send,
    close: () => Promise.resolve(transport.onclose?.()),
  };
  let server: ReturnType<typeof mcpServer> | undefined;
  tools.onListChanged(() => {
    server?.sendToolListChanged().catch(() => {});
    server?.sendResourceListChanged().catch(() => {});
  });
  const handle = serveStdio(() => server = mcpServer(tools), {
    transport,
    onerror: (error) => log("error", { message: messageOf(error).slice(0, 200) }),
  });

  function receive(line: string): unknown {
    if (drain.aborted || !line.trim()) return;
    let value: unknown;
    try {
      value = parseMessage(line);
    } catch {
      return write(protocolError(-32700, "Parse error"));
    }
    clientName ??= clientNameIn(value);
    if (Array.isArray(value) && value.length) return receiveBatch(value);
    if (fastPath(value)) return;
    const message = tryParse(value);
    return message ? deliver(message) : write(invalidRequest(value));
  }

  /** Handles a batch, which the 2025-03-26 revision allows. */
  function receiveBatch(members: unknown[]): void {
    const messages = members.map(tryParse);
    batches.open(
      messages.flatMap((it) => it && "method" in it && "id" in it ? it.id : []),
      members.filter((_, i) => !messages[i]).map(invalidRequest),
    );
    for (const message of messages) if (message && !fastPath(message)) deliver(message);
  }

  function deliver(message: JSONRPCMessage): void {
    if ("method" in message && message.method === "notifications/cancelled") {
      batches.forget(message.params?.requestId);
    }
    transport.onmessage?.(message);
  }

  const refuse = (): unknown =>
    write(protocolError(-32600, tooLarge("The message", LIMITS.requestBytes).message));
  const take = splitLines(receive, LIMITS.requestBytes, refuse);
  // The last line may have no newline.
  await abortable(listen(take).then(() => take(utf8("\n"))), drain).catch(() => {});
  // The SDK delivers messages and replies asynchronously, so wait a moment on either side.
  const turn = (): Promise<void> => new Promise((resolve) => setTimeout(resolve, 10));
  const settled = turn().then(tools.idle).then(turn).then(() => written);
  await (drain.aborted ? settled : finishesWithin(settled, GRACE_MS));
  // Send an error for each unfinished call, in case the client is still reading.
  tools.cancelAll();
  await finishesWithin(settled, GRACE_MS);
  await handle.close();
}
