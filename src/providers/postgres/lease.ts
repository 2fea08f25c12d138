// Lends pooled connections to calls, each inside a transaction that ends with the call.

import type { Call } from "../../contract/provider.ts";
import { createLeases } from "../../kit/sql/lease.ts";
import type { Connection, ServerParameters } from "./connect.ts";
import { isAtLimit, postgresError, serverError } from "./errors.ts";

/** A connection inside a transaction. Its statement is cancelled if the call is aborted. */
export interface Lease<Opening = unknown> {
  client: Connection["client"];
  /** The result of `begin`. */
  opening: Opening;
  /** Runs `reset` in the background, and then returns the connection to the pool. */
  release(reset: string | undefined): void;
}

/** The statements that open a transaction, or a function that runs them. */
type Begin<T> = string | ((client: Connection["client"]) => Promise<T>);

export interface Connections {
  /** Borrows a connection and runs `begin`, which is retried if an idle connection is dead. */
  lease<T = unknown>(call: Call, begin: Begin<T>): Promise<Lease<T>>;
  /** Returns the server parameters of the most recently borrowed connection. */
  parameters(): ServerParameters;
  close(): Promise<void>;
}

export function pooledConnections(
  connect: (signal: AbortSignal) => Promise<Connection>,
): Connections {
  const leases = createLeases({
    connect,
    isAtLimit,
    isFatal: (error) => /^(57P|08|$)/.test(serverError(error)?.code ?? ""),
    undo: ({ client }) => client.query("ROLLBACK"),
    toError: postgresError,
  });
  let parameters: ServerParameters = {};

  async function lease<T>(call: Call, begin: Begin<T>): Promise<Lease<T>> {
    const { connection: { client }, opening, release } = await leases.lease(call, (connection) => {
      parameters = connection.parameters;
      const { client } = connection;
      return typeof begin === "string" ? client.query(begin) as Promise<T> : begin(client);
    });
    return {
      client,
      opening,
      release: (reset) => release(reset ? () => client.query(reset) : undefined),
    };
  }

  return { lease, parameters: () => parameters, close: leases.close };
}
