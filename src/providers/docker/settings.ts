// Defines the resolved settings of a docker provider.

export interface DockerSettings {
  /** `host:port`. */
  address: string;
  /** Canonical path of the Unix socket. If set, requests go there instead of `address`. */
  socket?: string;
}
