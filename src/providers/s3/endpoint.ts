// Finds the region and the bucket's URL, from the entry, the variables and the profile.

import type { ResolveContext } from "../../contract/definition.ts";
import { BridgeError } from "../../contract/errors.ts";
import { type Addressing, bucketUrl, isAws } from "./address.ts";
import type { Profile } from "./profile.ts";

export interface EndpointOptions {
  region?: string;
  endpoint?: string;
  addressing?: Addressing;
}

/** One of AWS's switches: its variable, or else its line in the profile. */
function isOn(name: string, context?: ResolveContext, profile?: Profile): boolean {
  const variable = `AWS_${name.toUpperCase()}`;
  const value = (context?.env(variable) || profile?.get(name) || "false").toLowerCase();
  if (value === "true" || value === "false") return value === "true";
  throw new BridgeError("invalid_value", `${variable} (or ${name}) must be true or false`);
}

/** All are read, so that the grant does not depend on which one is set. */
function either(context: ResolveContext, ...names: string[]): string | undefined {
  return names.map((name) => context.env(name)).find(Boolean);
}

function configuredEndpoint(context: ResolveContext, profile?: Profile): string | undefined {
  const variable = either(context, "AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL");
  if (isOn("ignore_configured_endpoint_urls", context, profile)) return undefined;
  if (variable) return variable;
  const services = profile?.get("services");
  // Going on would send another store's requests to AWS.
  if (services && !profile!.keys().some((name) => name.startsWith("services."))) {
    throw new BridgeError(
      "config_parse_error",
      `The profile refers to [services ${services}], which is missing or empty in the AWS config file`,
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
  const region = options.region || either(context, "AWS_REGION", "AWS_DEFAULT_REGION") ||
    profile?.get("region") || "us-east-1";
  const endpoint = options.endpoint || configuredEndpoint(context, profile);
  // An entry that names its endpoint leaves no variable a say in it.
  const fips = isOn("use_fips_endpoint", options.endpoint ? undefined : context, profile);
  const addressing = options.addressing ?? profile?.get("s3.addressing_style");
  const base = bucketUrl(bucket, region, endpoint, { addressing, fips });
  const { hostname, protocol } = new URL(base);
  if (options.addressing === "virtual" && !hostname.startsWith(`${bucket}.`)) {
    throw new BridgeError(
      "invalid_value",
      '"addressing: virtual" needs an endpoint with a host name, and a bucket whose name has ' +
        "only lowercase letters, digits and hyphens",
    );
  }
  if (fips && !(protocol === "https:" && isAws(base) && /(^|\.)s3-fips\./.test(hostname))) {
    throw new BridgeError(
      "invalid_value",
      "AWS_USE_FIPS_ENDPOINT or the profile requires FIPS, but the endpoint is not an AWS FIPS endpoint",
      {
        suggestion: "Unset the endpoint, or use one like https://s3-fips.us-east-1.amazonaws.com.",
      },
    );
  }
  return { base, region };
}
