// JSON-RPC helpers for both transports: parsing, errors and batches.

import { isObject, parseExact } from "../contract/json.ts";

type Message = { params?: { arguments?: Record<string, unknown> } };

export function isId(id: unknown): boolean {
  return typeof id === "string" || Number.isSafeInteger(id);
}

/** Parses a message or a batch, keeping numbers exact in `params` and in a row's `content`. */
export function parseMessage(text: string): unknown {
  const parsed = JSON.parse(text);
  let exact: Message[] | undefined;
  const messages: (Message | null)[] = Array.isArray(parsed) ? parsed : [parsed];
  messages.forEach((message, i) => {
    const args = message?.params?.arguments;
    if (!args?.params && !isObject(args?.content)) return;
    exact ??= [parseExact(text)].flat() as Message[];
    message!.params!.arguments = exact[i]!.params!.arguments;
  });
  return parsed;
}

/** Builds an error response. An invalid id is omitted, because MCP does not allow a null id. */
export function protocolError(code: number, message: string, id?: unknown): object {
  return { jsonrpc: "2.0", ...(isId(id) && { id }), error: { code, message } };
}

export interface Batches {
  /** Starts a batch: buffers the replies to `ids`, then sends them in one array with `errors`. */
  open(ids: unknown[], errors: object[]): void;
  /** Sends a message, or buffers it if it belongs to a batch. */
  send(message: object): Promise<void>;
  /** Stops waiting for a cancelled request, which gets no reply. */
  forget(id: unknown): void;
}

export function createBatches(write: (message: object) => Promise<void>): Batches {
  type Batch = { waiting: unknown[]; replies: object[] };
  const open = new Set<Batch>();

  async function flush(batch: Batch): Promise<void> {
    if (batch.waiting.length) return;
    open.delete(batch);
    if (batch.replies.length) await write(batch.replies);
  }

  function settle(id: unknown, ...replies: object[]): Promise<void> | undefined {
    const batch = open.values().find(({ waiting }) => waiting.includes(id));
    if (!batch) return undefined;
    batch.waiting.splice(batch.waiting.indexOf(id), 1);
    batch.replies.push(...replies);
    return flush(batch);
  }

  return {
    open(waiting, replies): void {
      const batch = { waiting, replies };
      open.add(batch);
      flush(batch);
    },
    send: (message) =>
      (open.size > 0 && !("method" in message) && settle(Object(message).id, message)) ||
      write(message),
    forget: (id) => void settle(id),
  };
}
