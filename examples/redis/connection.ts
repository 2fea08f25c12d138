// Keeps one connection to Redis, and converts its failures to Bridge's errors.

import { BridgeError } from "@bridge/core";
import { createClient, ErrorReply, RESP_TYPES } from "@redis/client";
import { Buffer } from "node:buffer";

// deno-lint-ignore explicit-function-return-type
async function connect(url: string) {
  const client = createClient({ url, RESP: 2, socket: { reconnectStrategy: false } });
  // A failure also rejects the commands in flight, which report it.
  await client.on("error", () => {}).connect();
  // Values are bytes, and decoding them as text could corrupt them.
  return client.withTypeMapping({ [RESP_TYPES.BLOB_STRING]: Buffer });
}

export type Client = Awaited<ReturnType<typeof connect>>;

export interface Connection {
  /** Runs `work` with the client, and connects first if necessary. */
  use<T>(work: (client: Client) => Promise<T>): Promise<T>;
  close(): Promise<void>;
}

function toBridgeError(error: unknown, isConnected: boolean): unknown {
  if (!(error instanceof Error) || error instanceof BridgeError) return error;
  if (error instanceof Deno.errors.NotCapable) return error;
  if (error instanceof ErrorReply) {
    const reason = /^(NOAUTH|WRONGPASS|NOPERM)/.test(error.message) ? "auth_failed" : undefined;
    return new BridgeError("provider_error", error.message, { reason });
  }
  if (isConnected) return error;
  return new BridgeError("provider_error", `Cannot reach Redis: ${error.message}`, {
    reason: "unreachable",
  });
}

export function connectLazily(url: string): Connection {
  let connecting: Promise<Client> | undefined;

  async function current(): Promise<Client> {
    const known = connecting;
    const client = await known?.catch(() => undefined);
    if (client?.isReady) return client;
    if (connecting === known) connecting = connect(url);
    return await connecting!;
  }

  return {
    async use(work) {
      let client: Client | undefined;
      try {
        return await work(client = await current());
      } catch (error) {
        throw toBridgeError(error, !!client?.isReady);
      }
    },
    async close() {
      const client = await connecting?.catch(() => undefined);
      if (client?.isOpen) client.destroy();
    },
  };
}
