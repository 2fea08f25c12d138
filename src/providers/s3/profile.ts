// Reads a profile from AWS's config files.

import { decodeSettings } from "../../content/encoding.ts";
import type { ResolveContext } from "../../contract/definition.ts";
import { authFailed } from "../../contract/errors.ts";
import { LIMITS, tooLarge } from "../../contract/limits.ts";
import { isMissing } from "../../runtime/disk/paths.ts";

/** A profile's settings. Nested settings have dotted names, such as `s3.addressing_style`. */
export type Profile = Map<string, string>;

/** Parses an AWS credentials or config file into sections, skipping unrecognised lines. */
export function parseProfiles(text: string): Map<string, Profile> {
  const sections = new Map<string, Profile>();
  let section: Profile | undefined;
  let depth = Infinity;
  let parent = "";
  for (const raw of text.split(/\r\n?|\n/)) {
    const line = raw.replace(/(^|\s)[#;].*/s, "").trim();
    if (line.startsWith("[")) {
      const name = /^\[([^\]]*)\]/.exec(line)?.[1]?.trim().replace(/^(profile|services)\s+/, "$1 ");
      section = sections.get(name ?? "") ?? new Map();
      if (name) sections.set(name, section);
      depth = Infinity;
      continue;
    }
    const split = line.indexOf("=");
    const indent = raw.search(/\S/);
    if (split < 1) continue;
    const key = line.slice(0, split).trim().toLowerCase();
    // A line that is indented further belongs to the setting above it, as under "s3 =".
    const isNested = indent > depth;
    if (!isNested) [depth, parent] = [indent, key];
    section?.set(isNested ? `${parent}.${key}` : key, line.slice(split + 1).trim());
  }
  return sections;
}

function readProfiles(path: string): Map<string, Profile> {
  try {
    const { isFile, size } = Deno.statSync(path);
    if (size > LIMITS.configBytes) throw tooLarge(path, LIMITS.configBytes);
    return parseProfiles(isFile ? decodeSettings(Deno.readFileSync(path)) : "");
  } catch (error) {
    if (isMissing(error)) return new Map();
    throw error;
  }
}

/**
 * Loads a profile from both files, with the credentials file taking precedence. Its services
 * section is added as `services.*`.
 */
export function loadProfile(name: string, context: ResolveContext): Profile {
  const keys = context.path(context.env("AWS_SHARED_CREDENTIALS_FILE") ?? "~/.aws/credentials");
  const config = context.path(context.env("AWS_CONFIG_FILE") ?? "~/.aws/config");
  const configured = readProfiles(config);
  const found = [
    name === "default" ? configured.get(name) : undefined,
    configured.get(`profile ${name}`),
    readProfiles(keys).get(name),
  ].filter((section) => section !== undefined);
  const profile = new Map(found.flatMap((section) => [...section]));
  for (const [key, value] of configured.get(`services ${profile.get("services")}`) ?? []) {
    profile.set(`services.${key}`, value);
  }
  if (found.length) return profile;
  throw authFailed(`The profile "${name}" was not found in ${keys} or ${config}`);
}
