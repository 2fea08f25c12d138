// Resolves the region and bucket URL from the entry, environment variables and profile.

import type { ResolveContext } from "../../contract/definition.ts";
import { BridgeError, invalidValue } from "../../contract/errors.ts";
import { type Addressing, bucketUrl, isAws } from "./address.ts";
import type { Profile } from "./profile.ts";

export interface EndpointOptions {
  region?: string;
  endpoint?: string;
  addressing?: Addressing;
}

/** Reads a boolean AWS setting from its environment variable, or else from the profile. */
function isOn(name: string, context?: ResolveContext, profile?: Profile): boolean {
  const variable = `AWS_${name.toUpperCase()}`;
  const value = (context?.env(variable) || profile?.get(name) || "false").toLowerCase();
  if (value === "true" || value === "false") return value === "true";
  throw invalidValue(`${variable} (or ${name}) must be true or false`);
}

/** Returns the first variable that is set. Reads all, so the grant is the same either way. */
function firstEnv(context: ResolveContext, ...names: string[]): string | undefined {
  return names.map((name) => context.env(name)).find(Boolean);
}

function configuredEndpoint(context: ResolveContext, profile?: Profile): string | undefined {
  const variable = firstEnv(context, "AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL");
  if (isOn("ignore_configured_endpoint_urls", context, profile)) return undefined;
  if (variable) return variable;
  const services = profile?.get("services");
  // Continuing would send requests meant for another store to AWS.
  if (services && !profile!.keys().some((name) => name.startsWith("services."))) {
    throw new BridgeError(
      "config_parse_error",
      `The profile uses [services ${services}], which is missing or empty in the AWS config file`,
    );
  }
  return profile?.get("services.s3.endpoint_url") || profile?.get("endpoint_url");
}

export function findEndpoint(
  bucket: string,
  options: EndpointOptions,
  context: ResolveContext,
  profile?: Profile,
): { base: string; region: string } {
  const region = options.region || firstEnv(context, "AWS_REGION", "AWS_DEFAULT_REGION") ||
    profile?.get("region") || "us-east-1";
  const endpoint = options.endpoint || configuredEndpoint(context, profile);
  // Environment variables do not affect an endpoint that is set in the entry.
  const fips = isOn("use_fips_endpoint", options.endpoint ? undefined : context, profile);
  const addressing = options.addressing ?? profile?.get("s3.addressing_style");
  const base = bucketUrl(bucket, region, endpoint, { addressing, fips });
  const { hostname, protocol } = new URL(base);
  if (options.addressing === "virtual" && !hostname.startsWith(`${bucket}.`)) {
    throw invalidValue(
      '"addressing: virtual" needs an endpoint with a host name, and a bucket whose name has ' +
        "only lowercase letters, digits and hyphens",
    );
  }
  if (fips && !(protocol === "https:" && isAws(base) && /(^|\.)s3-fips\./.test(hostname))) {
    throw invalidValue(
      "The endpoint is not an AWS FIPS endpoint, as AWS_USE_FIPS_ENDPOINT or the profile requires",
      "Unset the endpoint, or use e.g. https://s3-fips.us-east-1.amazonaws.com.",
    );
  }
  return { base, region };
}
