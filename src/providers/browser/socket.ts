// A Chrome DevTools Protocol client over one WebSocket.

import { providerError } from "../../contract/errors.ts";
import { tooLarge } from "../../contract/limits.ts";
import { connectionFailure } from "../../kit/http/failures.ts";
import { createClient, needsOwnClient } from "../../kit/http/proxy.ts";
import { abortable } from "../../runtime/waiting.ts";
import type { Commands, Events } from "./protocol.ts";

export const LABEL = "the browser";
// Deno's own limit, past which it drops the connection.
const MAX_MESSAGE_BYTES = 64 * 1024 * 1024;

export interface Socket extends Disposable {
  /** Sends a command. Returns undefined on a protocol error, such as for a closed tab or frame. */
  send<Name extends keyof Commands>(
    method: Name,
    params: Commands[Name]["params"],
    sessionId?: string,
  ): Promise<Commands[Name]["result"] | undefined>;
  /** Sets the listener for an event, replacing any earlier one. */
  on<Name extends keyof Events>(event: Name, listener: (params: Events[Name]) => void): void;
}

// The DOM types do not include Deno's options.
const DenoSocket = WebSocket as unknown as {
  new (url: string, options: { client?: Deno.HttpClient }): WebSocket;
};

/** Starts connecting. A connection failure or an abort rejects all pending and later commands. */
export function openSocket(address: string, path: string, signal: AbortSignal): Socket {
  const client = needsOwnClient(new URL(`http://${address}`)) ? createClient({}) : undefined;
  const socket = new DenoSocket(`ws://${address}${path}`, { client });
  const waiting = new Map<number, (result: unknown) => void>();
  const listeners = new Map<string, (params: never) => void>();
  const opened = new Promise((resolve) => socket.onopen = resolve);
  const ended = new AbortController();
  const closed = AbortSignal.any([signal, ended.signal]);
  const disconnect = (why: string): void => ended.abort(connectionFailure(LABEL, why));
  let lastId = 0;

  socket.onclose = () => disconnect("it was closed");
  socket.onerror = (event) => {
    const { message = "WebSocket error" } = event as Partial<ErrorEvent>;
    if (/too large/i.test(message)) ended.abort(tooLarge("The page's layout", MAX_MESSAGE_BYTES));
    else disconnect(message);
  };
  socket.onmessage = ({ data }) => {
    try {
      const { id, result, method, params } = JSON.parse(data);
      listeners.get(method)?.(params as never);
      waiting.get(id)?.(result);
      waiting.delete(id);
    } catch {
      ended.abort(providerError("The browser's reply is not valid JSON"));
    }
  };

  return {
    async send(method, params, sessionId) {
      await abortable(opened, closed);
      const id = ++lastId;
      const reply = new Promise((resolve) => waiting.set(id, resolve));
      socket.send(JSON.stringify({ id, method, params, sessionId }));
      return await abortable(reply, closed) as never;
    },
    on: (event, listener) => void listeners.set(event, listener),
    [Symbol.dispose](): void {
      disconnect("it was closed");
      socket.close();
      client?.close();
    },
  };
}
