// Lends a call a pooled connection, inside a transaction that ends with the call.

import type { Call } from "../../contract/provider.ts";
import { createLeases } from "../../kit/sql/lease.ts";
import type { Connection, ServerParameters } from "./connect.ts";
import { isAtLimit, postgresError, serverError } from "./errors.ts";

/** A connection inside a transaction. It stops its statement if the call is aborted. */
export interface Lease<Opening = unknown> {
  client: Connection["client"];
  /** What `begin` returned. */
  opening: Opening;
  /** Runs `reset`, without making the caller wait for it, and hands the connection on. */
  release(reset: string | undefined): void;
}

/** The statements that open a transaction, or a function that runs them. */
type Begin<T> = string | ((client: Connection["client"]) => Promise<T>);

export interface Connections {
  /** `begin` is safe to repeat: it is tried again if an idle connection proves dead. */
  lease<T = unknown>(call: Call, begin: Begin<T>): Promise<Lease<T>>;
  /** Of the last connection that was lent. */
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
