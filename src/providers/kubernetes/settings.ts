// Defines the resolved settings of a kubernetes provider.

export interface Login {
  token?: string;
  /** Reread for each request, since the kubelet rotates the token before it expires. */
  tokenFile?: string;
  /** A client certificate and its key, as PEM. */
  cert?: string;
  key?: string;
}

export interface Access extends Login {
  /** The API server URL, without a trailing slash. It may have a path, as with Rancher. */
  server: string;
  /** The cluster CA certificate, as PEM. */
  ca?: string;
}

export interface KubernetesSettings extends Access {
  namespace: string;
}
