// Resolves the credentials and the AWS profile.

import { shellQuote } from "../../contract/actions.ts";
import type { ResolveContext } from "../../contract/definition.ts";
import { authFailed, BridgeError, invalidValue } from "../../contract/errors.ts";
import { loadProfile, type Profile } from "./profile.ts";

export interface Credentials {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string;
}

export interface CredentialOptions {
  access_key_id?: string;
  secret_access_key?: string;
  session_token?: string;
  profile?: string;
}

const PARTS = ["access_key_id", "secret_access_key", "session_token"] as const;

/** Builds credentials from a single source. Values from different sources are never mixed. */
function fromParts(
  parts: (string | undefined)[],
  incomplete: () => BridgeError,
): Credentials | undefined {
  const [accessKeyId, secretAccessKey, sessionToken] = parts.map((p) => p?.trim() || undefined);
  if (!accessKeyId && !secretAccessKey && !sessionToken) return undefined;
  if (!accessKeyId || !secretAccessKey) throw incomplete();
  // The signer's error for an invalid header value would include the value.
  if (/[^ -~]/.test(accessKeyId + (sessionToken ?? ""))) {
    throw invalidValue("The S3 key id and token must be printable ASCII");
  }
  return { accessKeyId, secretAccessKey, sessionToken };
}

function fromProfile(name: string, profile: Profile, inEntry: boolean): Credentials {
  const command = `aws configure export-credentials --profile ${shellQuote(name)} --format env`;
  const then = inEntry ? ', and remove "profile" from the provider, since it overrides them' : "";
  const unusable = (): BridgeError =>
    authFailed(
      `The profile "${name}" has no keys that Bridge can use`,
      "Bridge does not support roles, SSO or credential_process. Set the variables " +
        `that \`${command}\` prints in Bridge's environment${then}.`,
    );
  const found = fromParts(PARTS.map((part) => profile.get(`aws_${part}`)), unusable);
  // With role_arn, the keys belong to the source identity instead of the requested role.
  if (!found || profile.has("role_arn")) throw unusable();
  return found;
}

/**
 * Returns credentials from the first source that is set: the entry's keys, its profile, the AWS key
 * variables, or `AWS_PROFILE`. With none, requests are anonymous.
 */
export function findCredentials(
  options: CredentialOptions,
  context: ResolveContext,
): { credentials?: Credentials; profile?: Profile } {
  let credentials = fromParts(
    PARTS.map((part) => options[part]),
    () =>
      new BridgeError(
        "config_parse_error",
        'An s3 provider needs both "access_key_id" and "secret_access_key", or neither',
      ),
  );
  let name = options.profile;
  if (!credentials && !name) {
    // Read every variable so that all are granted: a pinned command may be given them later.
    name = context.env("AWS_PROFILE");
    credentials = fromParts(
      PARTS.map((part) => context.env(`AWS_${part.toUpperCase()}`)),
      () =>
        new BridgeError(
          "env_var_not_set",
          "Set both AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or unset all AWS key variables",
        ),
    );
  }
  if (!name) return { credentials };
  const profile = loadProfile(name, context);
  return { credentials: credentials ?? fromProfile(name, profile, !!options.profile), profile };
}
