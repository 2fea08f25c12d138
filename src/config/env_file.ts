// Reads the variables of a config's `env_file`.

import { decodeWindow } from "../content/decode.ts";
import { markedFormat } from "../content/encoding.ts";
import { BridgeError } from "../contract/errors.ts";
import { LIMITS, tooLarge } from "../contract/limits.ts";
import { canonical, realPathIfExists } from "../kit/disk/paths.ts";
import { nodeModule } from "../kit/node_layer.ts";

export interface EnvFile {
  /** As the config spells it, made absolute. It may be a link. */
  path: string;
  /** Canonical, also if it does not exist yet. */
  real: string;
  variables: Map<string, string | undefined>;
}

/** A file that is not there has no variables, since a machine may set them all itself. */
export function readEnvFile(path: string): EnvFile {
  const real = realPathIfExists(path);
  if (!real) return { path, real: canonical(path), variables: new Map() };
  const info = Deno.statSync(real);
  if (info.size > LIMITS.configBytes) throw tooLarge("The env_file", LIMITS.configBytes);
  const bytes = info.isFile ? Deno.readFileSync(real) : undefined;
  const { encoding = "utf-8", start = 0 } = (bytes && markedFormat(bytes)) ?? {};
  const text = bytes && decodeWindow(bytes.subarray(start), encoding, true)?.text;
  if (text === undefined) {
    throw new BridgeError(
      "config_parse_error",
      `The env_file ${path} is no file of UTF-8 or UTF-16`,
    );
  }
  // @ts-ignore: the Node types of a project that imports Bridge may lack this function.
  const { parseEnv } = nodeModule("node:util");
  return { path, real, variables: new Map(Object.entries<string | undefined>(parseEnv(text))) };
}
