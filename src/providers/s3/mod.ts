// Defines the s3 provider.

import * as z from "zod/mini";
import { defineProvider, type ProviderDefinition } from "../../contract/definition.ts";
import { urlAddress } from "../../kit/http/url.ts";
import {
  encodingOption,
  listOption,
  localeOption,
  optional,
  textOption,
} from "../../kit/options.ts";
import { parseUri } from "./address.ts";
import { findCredentials } from "./credentials.ts";
import { findEndpoint } from "./endpoint.ts";
import type { S3Settings } from "./settings.ts";

export const s3: ProviderDefinition = defineProvider({
  type: "s3",
  schemes: ["s3"],
  verbs: ["ls", "read", "search", "describe", "query", "write", "delete"],
  reads: "files",
  writesFiles: true,
  movesFiles: true,
  undoable: true,
  paths: ["<folder>/<object>"],
  options: {
    region: textOption,
    endpoint: textOption,
    addressing: optional(() => z.enum(["path", "virtual"], "it must be path or virtual")),
    access_key_id: textOption,
    secret_access_key: textOption,
    session_token: textOption,
    profile: textOption,
    exclude: listOption,
    encoding: encodingOption,
    locale: localeOption,
  },
  secretOptions: ["access_key_id", "secret_access_key", "session_token"],
  checkUri: parseUri,
  resolve(options, context) {
    const { bucket, prefix } = parseUri(options.uri);
    const { credentials, profile } = findCredentials(options, context);
    const { base, region } = findEndpoint(bucket, options, context, profile);
    const { exclude = [], encoding } = options;
    const settings: S3Settings = { base, prefix, region, credentials, exclude, encoding };
    return {
      settings,
      grant: { net: [urlAddress(new URL(base))] },
      target: [base, prefix],
      secrets: Object.values(credentials ?? {}),
    };
  },
  open: async (settings, context) => (await import("./driver.ts")).openS3(settings, context),
});
