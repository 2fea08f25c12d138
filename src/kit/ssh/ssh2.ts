// Loads the ssh2 library and works around its limitations.

// @ts-types="@types/ssh2"
import type * as Ssh2 from "ssh2";

export type Client = Ssh2.Client;
export type Channel = Ssh2.ClientChannel;
export type Sftp = Ssh2.SFTPWrapper;
export type Stats = Ssh2.Stats;
export type Key = Ssh2.ParsedKey;
export type SshConfig = Ssh2.ConnectConfig;
export type Agent = Ssh2.BaseAgent<Key>;

interface Library {
  default: typeof Ssh2;
  constants: Record<"DEFAULT_KEX" | "DEFAULT_CIPHER" | "DEFAULT_MAC", string[]>;
}

async function load(): Promise<Library> {
  // Bundles have no `__dirname`, but ssh2 reads it on load to locate files that Bridge never uses.
  const shimmed = !("__dirname" in globalThis) && Reflect.set(globalThis, "__dirname", "/");
  try {
    return await import("./ssh2_library.ts") as Library;
  } finally {
    if (shimmed) Reflect.deleteProperty(globalThis, "__dirname");
  }
}

const library = await load();
export const ssh2: typeof Ssh2 = library.default;
export const defaultAlgorithms: Library["constants"] = library.constants;

/** Signals a command. ssh2's own method does nothing once the command's stdin is closed. */
export function sendSignal(channel: Channel, name: "TERM" | "KILL"): void {
  const { _client, outgoing } = channel as unknown as {
    _client: { _protocol: { signal(id: number, name: string): void } };
    outgoing: { id: number; state: string };
  };
  if (outgoing.state === "open" || outgoing.state === "eof") {
    _client._protocol.signal(outgoing.id, name);
  }
}
