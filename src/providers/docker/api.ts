// Sends GET requests to a Docker Engine, using a negotiated API version.

import { amendError, type BridgeError, providerError } from "../../contract/errors.ts";
import type { Call } from "../../contract/provider.ts";
import { createHttp, type HttpReply, type HttpRequest, statusOf } from "../../kit/http/client.ts";
import { createClient } from "../../kit/http/proxy.ts";
import { orUndefined } from "../../runtime/or_undefined.ts";
import type { DockerSettings } from "./settings.ts";

// The endpoints that Bridge uses are unchanged since API 1.25.
const PREFERRED_MINOR = 47;

interface EngineVersion {
  Version?: string;
  ApiVersion?: string;
  MinAPIVersion?: string;
  Components?: { Name?: string }[];
}

type Query = Record<string, string>;

/** The only access to the engine. It can send nothing but GET requests. */
export interface DockerApi {
  /** Fetches the engine's version, and selects the API version for later requests. */
  negotiate(call: Call): Promise<{ engine?: string; api: string }>;
  /** Returns Podman's major version, if the last negotiation found Podman. */
  podman(): number | undefined;
  get<T>(path: string, query: Query, call: Call): Promise<T>;
  stream(
    path: string,
    query: Query,
    call: Call,
    consume: (body: AsyncIterable<Uint8Array>) => Promise<void>,
  ): Promise<void>;
  close(): void;
}

/** Returns the engine's supported API version that is closest to the preferred one. */
function chooseVersion(engine: EngineVersion | null): string {
  const minor = (version?: string): number => Number(/^1\.(\d+)$/.exec(version ?? "")?.[1]);
  const newest = minor(engine?.ApiVersion);
  if (!newest) throw providerError("The server is not a Docker Engine");
  return `1.${Math.min(newest, Math.max(PREFERRED_MINOR, minor(engine?.MinAPIVersion) || 0))}`;
}

export function connect({ address, socket }: DockerSettings): DockerApi {
  const client = socket ? createClient({ proxy: { transport: "unix", path: socket } }) : undefined;
  const http = createHttp({ label: "Docker", client });
  let version: string | undefined;
  let podman: number | undefined;

  function request(path: string, query: Query = {}): HttpRequest {
    // A redirect could lead to any endpoint.
    return {
      url: new URL(`http://${address}${path}?${new URLSearchParams(query)}`),
      follow: false,
    };
  }

  function failure(reply: HttpReply): BridgeError {
    // The body may be a proxy's page, and not the engine's JSON.
    const detail = orUndefined(() => http.json<{ message: string }>(reply).message.trim());
    const error = http.failure(reply, detail);
    return amendError(error, { details: { ...Object(error.details), status: reply.status } });
  }

  async function json<T>(request: HttpRequest, call: Call): Promise<T> {
    const reply = await http.send(request, call);
    if (!reply.ok) throw failure(reply);
    return http.json<T>(reply);
  }

  async function negotiate(call: Call): Promise<{ engine?: string; api: string }> {
    const engine = await json<EngineVersion>(request("/version"), call);
    version = chooseVersion(engine);
    const isPodman = engine.Components?.some(({ Name }) => Name === "Podman Engine");
    podman = isPodman ? parseInt(engine.Version ?? "") || 0 : undefined;
    return { engine: engine.Version, api: version };
  }

  async function versioned<T>(call: Call, work: (prefix: string) => Promise<T>): Promise<T> {
    const used = version ?? (await negotiate(call)).api;
    try {
      return await work(`/v${used}`);
    } catch (error) {
      // The engine may have been upgraded and dropped support for the old version.
      if (statusOf(error) !== 400 || (await negotiate(call)).api === used) throw error;
      return await work(`/v${version}`);
    }
  }

  return {
    negotiate,
    podman: () => podman,
    get: (path, query, call) => versioned(call, (v) => json(request(v + path, query), call)),
    stream: (path, query, call, consume) =>
      versioned(call, (v) => http.stream(request(v + path, query), call, consume, failure)),
    close: () => client?.close(),
  };
}
