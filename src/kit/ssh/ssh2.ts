// Loads the ssh2 library, and works round what it lacks.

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
  // ssh2 reads `__dirname` as it loads, for files that Bridge never uses, and a bundle has none.
  const lent = !("__dirname" in globalThis) && Reflect.set(globalThis, "__dirname", "/");
  try {
    return await import("./ssh2_library.ts") as Library;
  } finally {
    if (lent) Reflect.deleteProperty(globalThis, "__dirname");
  }
}

const library = await load();
export const ssh2: typeof Ssh2 = library.default;
export const usualAlgorithms: Library["constants"] = library.constants;

/** Signals a command. The driver's own method does nothing once the command's input is closed. */
export function sendSignal(channel: Channel, name: "TERM" | "KILL"): void {
  const { _client, outgoing } = channel as unknown as {
    _client: { _protocol: { signal(id: number, name: string): void } };
    outgoing: { id: number; state: string };
  };
  if (outgoing.state === "open" || outgoing.state === "eof") {
    _client._protocol.signal(outgoing.id, name);
  }
}
