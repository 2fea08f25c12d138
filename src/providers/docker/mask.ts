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

// A container's own names, and those of its image, networks and volumes.
const REFERENCE =
  /^(Id|Name|Image|ImageName|Hostname|NetworkMode|Aliases|DNSNames|Links|VolumesFrom|Binds|Source|Destination)$/;
// The labels by which tools find their containers.
const TOOL_LABEL =
  /^(com\.docker\.(compose|stack|swarm)|io\.(podman\.compose|kubernetes)|org\.opencontainers\.image)\./;
// Other labels can hold any text, so only a value such as "checkout-api" passes for a name.
const PLAIN_NAME = /^[a-z]+([._-][a-z]+)*$/;

const RULES: MaskRules = {
  freeKeys: ["Labels", "Annotations", "LogConfig", "DriverConfig", "DriverOpts"],
  isIdentifier: (key, _, isFree) => (isFree ? TOOL_LABEL : REFERENCE).test(key),
};

/**
 * An inspection without its environment's values. Compose interpolates them into commands, labels
 * and health checks too, so they are also masked wherever they are repeated.
 */
export function masked(container: Inspected): { record: JsonObject; notice?: string } {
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
