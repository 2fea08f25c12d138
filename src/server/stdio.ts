// MCP's transport over stdin and stdout.

import type { JSONRPCMessage, Transport } from "@modelcontextprotocol/server";
import { utf8 } from "../content/bytes.ts";
import { messageOf } from "../contract/failure.ts";
import { LIMITS, tooLarge } from "../contract/limits.ts";
import { abortable, finishesWithin } from "../runtime/waiting.ts";
import { type Listen, splitLines } from "../sandbox/channel.ts";
import { print } from "../sandbox/stdio.ts";
import { truncatingClient, withClientBudget } from "./client_budget.ts";
import { createFastPath } from "./fast_path.ts";
import { createBatches, parseMessage, protocolError } from "./json_rpc.ts";
import { log } from "./log.ts";
import { mcpServer } from "./mcp.ts";
import { parseJSONRPCMessage, serveStdio } from "./mcp_library.ts";
import type { Tools } from "./tools.ts";

// A client that has closed stdin may still read, but one that has gone must not keep a query running.
const GRACE_MS = 1500;

function checked(value: unknown): JSONRPCMessage | undefined {
  try {
    return parseJSONRPCMessage(value);
  } catch {
    return undefined;
  }
}

function invalidRequest(value: unknown): object {
  return protocolError(-32600, "Invalid request", Object(value).id);
}

/**
 * Serves until the input ends or `drain` aborts. The transport is Bridge's own, because the SDK's
 * rounds large numbers, drops a malformed line without an answer, and closes on a long one.
 */
export async function serveOnStdio(
  allTools: Tools,
  listen: Listen,
  drain: AbortSignal,
): Promise<void> {
  let clientName: string | undefined;
  const tools = withClientBudget(allTools, () => clientName);
  let written = Promise.resolve();
  const write = (message: object): Promise<void> =>
    written = written.then(() => print(Deno.stdout, `${JSON.stringify(message)}\n`)).catch(
      () => {},
    );
  const batches = createBatches(write);
  const { send } = batches;
  const plain = createFastPath(tools, send);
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
    clientName ??= truncatingClient(value);
    if (Array.isArray(value) && value.length) return receiveBatch(value);
    if (plain.take(value)) return;
    const message = checked(value);
    return message ? deliver(message) : write(invalidRequest(value));
  }

  /** The 2025-03-26 revision has batches. */
  function receiveBatch(members: unknown[]): void {
    const messages = members.map(checked);
    batches.open(
      messages.flatMap((it) => it && "method" in it && "id" in it ? it.id : []),
      members.filter((_, i) => !messages[i]).map(invalidRequest),
    );
    for (const message of messages) if (message && !plain.take(message)) deliver(message);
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
  // The last line may lack its end.
  await abortable(listen(take).then(() => take(utf8("\n"))), drain).catch(() => {});
  // The SDK passes messages on, and answers back, a turn later.
  const turn = (): Promise<void> => new Promise((resolve) => setTimeout(resolve, 10));
  const settled = turn().then(tools.idle).then(turn).then(() => written);
  await (drain.aborted ? settled : finishesWithin(settled, GRACE_MS));
  // A client that still reads hears of each call that did not finish.
  tools.cancelAll();
  await finishesWithin(settled, GRACE_MS);
  await handle.close();
}
