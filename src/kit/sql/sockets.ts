// Opens sockets to a database server, directly or through an SSH tunnel.

import { Socket } from "node:net";
import { connected, connectTcp, type SocketLike } from "../../runtime/tcp.ts";
import type { SshLogin } from "../ssh/login.ts";
import type { Tunnel } from "../ssh/tunnel.ts";

const KEEPALIVE_MS = 30_000;

export interface Endpoint {
  host: string;
  port: number;
  /** The path of a Unix socket, which is used instead of the host and port. */
  socket?: string;
  tunnel?: SshLogin;
}

const tunnels = new WeakMap<SshLogin, Tunnel>();

export async function openSocket(
  { host, port, socket, tunnel }: Endpoint,
  signal: AbortSignal,
): Promise<SocketLike> {
  if (tunnel) {
    const { tunnelThrough } = await import("../ssh/tunnel.ts");
    if (!tunnels.has(tunnel)) tunnels.set(tunnel, tunnelThrough(tunnel));
    return await connected(tunnels.get(tunnel)!(socket ?? port, host), signal);
  }
  if (socket) return await connected(new Socket().connect(socket), signal);
  return (await connectTcp(host, port, signal)).setNoDelay(true).setKeepAlive(true, KEEPALIVE_MS);
}
