// Validates and resolves the config entry of a vector store.

import { isLoopback } from "../../contract/address.ts";
import type { ProviderDefinition, Resolution } from "../../contract/definition.ts";
import { BridgeError } from "../../contract/errors.ts";
import { uriSecrets } from "../../contract/secrets.ts";
import { urlAddress } from "../http/url.ts";
import { switchOption, textOption } from "../options.ts";
import { type Embedding, embeddingOption, HOST } from "./embedding_option.ts";

export interface VectorSettings {
  /** The API's base URL, without a trailing slash. */
  url: string;
  apiKey?: string;
  embedding?: Embedding;
}

interface Options {
  api_key?: string;
  tls?: boolean;
  embedding?: Embedding;
}

/** How a store's URIs are interpreted. */
export interface Addressing {
  /** The URI syntax, for messages. */
  form: string;
  /** The default port. If omitted, the standard HTTP or HTTPS port is used. */
  port?: number;
  /** Whether it is commonly run without a key and without TLS. */
  selfHosted: boolean;
}

const URI = /^[a-z]+:\/\/([^/:[]+|\[[^\]]*\])(?::(\d{1,5}))?((?:\/[\w~-][\w.~-]*)*)\/?$/i;

function baseUrl(uri: string, { api_key, tls }: Options, addressing: Addressing): URL {
  const [, typed = "", digits, prefix] = URI.exec(uri) ?? [];
  const port = digits === undefined ? addressing.port : Number(digits);
  const host = HOST.test(typed) ? URL.parse(`http://${typed}`)?.hostname : undefined;
  if (!host || !HOST.test(host) || port === 0 || Number(port) > 65535) {
    throw new BridgeError("invalid_uri", `The URI must be ${addressing.form}`, {
      suggestion: 'Set "tls: true" instead of using "https://", and put the key in "api_key".',
    });
  }
  // Send an API key to a remote host unencrypted only if the entry sets `tls: false`.
  const secure = tls ??
    (port === 443 || (!isLoopback(host) && (!!api_key || !addressing.selfHosted)));
  return new URL(`${secure ? "https" : "http"}://${host}${port ? `:${port}` : ""}${prefix}`);
}

type Definition = ProviderDefinition<Options, VectorSettings>;

/** Returns the parts of a provider definition that all vector stores share. */
export function vectorEntry(
  addressing: Addressing,
): Omit<Definition, "type" | "schemes" | "paths" | "open"> {
  return {
    verbs: ["ls", "read", "search", "describe", "write", "delete"],
    reads: "rows",
    vectors: true,
    options: { api_key: textOption, tls: switchOption, embedding: embeddingOption },
    secretOptions: ["api_key", "embedding.api_key"],
    checkUri: (uri) => baseUrl(uri, {}, addressing),
    resolve(options): Resolution<VectorSettings> {
      const { api_key, embedding } = options;
      const base = baseUrl(options.uri, options, addressing);
      const reached = embedding ? [base, new URL(embedding.url)] : [base];
      return {
        settings: { url: base.href.replace(/\/$/, ""), apiKey: api_key || undefined, embedding },
        grant: { net: [...new Set(reached.map(urlAddress))] },
        target: reached.map(({ origin, pathname }) => origin + pathname),
        secrets: uriSecrets(embedding?.url ?? ""),
      };
    },
  };
}
