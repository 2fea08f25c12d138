// Masks the secrets in a container's settings.

import type { JsonObject } from "../../contract/values.ts";
import { MASK } from "../../kit/logs/credentials.ts";
import {
  maskNotice,
  type MaskRules,
  scrub,
  secretsOf,
  splitVariable,
} from "../../kit/logs/mask.ts";
import type { Inspected } from "./containers.ts";

// Keys that name the container, or its image, networks and volumes.
const REFERENCE =
  /^(Id|Name|Image|ImageName|Hostname|NetworkMode|Aliases|DNSNames|Links|VolumesFrom|Binds|Source|Destination)$/;
// Labels that tools use to find their containers.
const TOOL_LABEL =
  /^(com\.docker\.(compose|stack|swarm)|io\.(podman\.compose|kubernetes)|org\.opencontainers\.image)\./;
// Other labels can contain any text, so only values like "checkout-api" count as names.
const PLAIN_NAME = /^[a-z]+([._-][a-z]+)*$/;

const RULES: MaskRules = {
  freeKeys: ["Labels", "Annotations", "LogConfig", "DriverConfig", "DriverOpts"],
  isIdentifier: (key, _, isFree) => (isFree ? TOOL_LABEL : REFERENCE).test(key),
};

/**
 * Masks the environment values in an inspection. Compose also interpolates them into commands,
 * labels and health checks, so they are masked wherever they are repeated.
 */
export function maskContainer(container: Inspected): { record: JsonObject; notice?: string } {
  const variables = container.Config.Env ?? [];
  const names = Object.values<string>(Object(container.Config.Labels))
    .filter((value) => PLAIN_NAME.test(value));
  const secrets = secretsOf(variables.map(splitVariable), container, RULES, names);
  const clean = scrub(container, secrets, RULES);
  const Env = variables.map((variable) => variable.replace(/=.+/s, `=${MASK}`));
  return {
    record: { ...clean, Config: { ...clean.Config, Env } },
    notice: maskNotice(container, clean, (key) => key === "Env"),
  };
}
