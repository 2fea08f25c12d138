// Builds the config entry for `connect` from its arguments.

import { findType } from "../config/entry.ts";
import type { Step } from "../contract/actions.ts";
import type { ProviderDefinition } from "../contract/definition.ts";
import { didYouMean } from "../contract/did_you_mean.ts";
import { BridgeError, invalidValue } from "../contract/errors.ts";
import { isObject } from "../contract/json.ts";
import { isReference, redactUri, uriSecrets } from "../contract/secrets.ts";
import type { Json, JsonObject } from "../contract/values.ts";
import { checkUri, secretValues } from "../kit/definitions.ts";

export interface ConnectArguments {
  target: string;
  as: string;
  type?: string;
  allow?: string[];
  set?: string[];
  verify?: boolean;
  no_verify?: boolean;
}

type Types = ProviderDefinition[];

const namesOf = (types: Types): string[] => types.map(({ type }) => type);
const schemesOf = (types: Types): string =>
  types.flatMap(({ schemes: [first] }) => first ? `${first}://` : []).join(", ");

function requireType(type: string, types: Types): ProviderDefinition {
  const definition = findType(types, type);
  if (definition) return definition;
  throw new BridgeError(
    "invalid_provider_type",
    `Unknown provider type "${type}". Available types: ${namesOf(types).join(", ")}`,
    { suggestion: didYouMean(type, namesOf(types)) },
  );
}

function invalidTarget({ target, as, type }: ConnectArguments, types: Types): BridgeError {
  const retry = (corrected: string): Step[] => [
    { argv: ["connect", corrected, "--as", as, ...type ? ["--type", type] : []] },
  ];
  const variable = /^\$\{?([A-Za-z_]\w*)\}?$/.exec(target)?.[1];
  const isPath = /^(~|\.{0,2}[/\\]|\.{1,2}$|[a-z]:[/\\]|[^:=@]+\\)|^[\w./ -]+\.(db|sqlite3?)$/i;
  const uri = isPath.test(target)
    ? `${
      /\.(db|sqlite3?)$/i.test(target)
        ? "sqlite"
        : (type && requireType(type, types).schemes[0]) ?? "file"
    }://${target.replaceAll("\\", "/")}`
    : undefined;
  const hint = variable
    ? {
      suggestion: `Pass only the variable's name, ${variable}, and add --type.`,
      steps: type ? retry(variable) : [],
    }
    : uri
    ? { suggestion: `Write the path as a URI: ${uri}`, steps: retry(uri) }
    : {
      suggestion:
        `Start the URI with a scheme, as in postgres://localhost:5432/db. Supported schemes: ${
          schemesOf(types)
        }`,
    };
  return new BridgeError(
    "invalid_connect_target",
    "The target must be a URI, or the name of an environment variable that contains one",
    hint,
  );
}

function classify(
  args: ConnectArguments,
  types: Types,
): { definition: ProviderDefinition; uri: string } {
  const { target, type } = args;
  // Without --type, a connection string can only be recognised by its scheme.
  const named = type === undefined ? undefined : findType(types, type);
  // A plug-in has schemes of its own.
  if (named?.isPlugin && target.includes("://")) return { definition: named, uri: target };
  for (const definition of named ? [named] : /^(?!file:)[\w+]+:/.test(target) ? types : []) {
    const uri = definition.toUri?.(target);
    if (uri === undefined) continue;
    if (!target.includes("${")) checkUri(definition, uri);
    return { definition, uri };
  }
  const scheme = /^([a-z][a-z0-9+.-]*):/i.exec(target)?.[1]?.toLowerCase() ?? "";
  const inferred = types.find(({ schemes }) => schemes.includes(scheme));
  if (inferred) {
    if (type !== undefined && requireType(type, types) !== inferred) {
      // A web address of another type's server is a wrong URI, and not a wrong type.
      if (inferred.readsUrls) checkUri(requireType(type, types), target);
      throw new BridgeError(
        "provider_type_conflict",
        `The URI is for type ${inferred.type}, but --type is ${type}`,
        { suggestion: "Omit --type." },
      );
    }
    if (!/:\/\/.*\$\{/.test(target)) checkUri(inferred, target);
    return { definition: inferred, uri: target };
  }
  if (target.includes("://")) {
    throw new BridgeError(
      "invalid_uri",
      `${scheme ? `Unknown scheme "${scheme}"` : "The URI has no scheme"}. Supported schemes: ${
        schemesOf(types)
      }`,
      { suggestion: didYouMean(scheme, types.flatMap(({ schemes }) => schemes)) },
    );
  }
  if (!target || /[$/\\:.~@=]/.test(target)) throw invalidTarget(args, types);
  if (!/^[A-Za-z_]\w*$/.test(target)) {
    throw new BridgeError(
      "invalid_env_var_name",
      "A variable name may contain only letters, digits and _, and cannot start with a digit",
      { suggestion: "Use a name such as DATABASE_URL." },
    );
  }
  if (type === undefined) {
    throw new BridgeError(
      "missing_provider_type",
      `--type is required when the target is a variable. Available types: ${
        namesOf(types).join(", ")
      }`,
      { suggestion: `Add a type, such as --type postgres. For a folder, use file://./${target}` },
    );
  }
  return { definition: requireType(type, types), uri: `\${${target}}` };
}

/**
 * Applies one `--set key=value`. The value stays a string unless the key takes a list or a number.
 * `a.b` sets a nested key.
 */
function applySetting(
  entry: JsonObject,
  setting: string,
  { options = {} }: ProviderDefinition,
): void {
  const [, key, inner, text] = /^(?!__)(\w+)(?:\.((?!__)[\w-]+))?=(.*)$/s.exec(setting) ?? [];
  if (key === undefined || text === undefined) {
    throw invalidValue("--set must have the form key=value");
  }
  if (key === "type" || key === "uri") {
    throw invalidValue(`--set cannot set "${key}", which comes from <target>`);
  }
  const old = Object.hasOwn(entry, key) ? entry[key] : undefined;
  const probe = Object.hasOwn(options, key) && options[key]!["~standard"].validate(["text"]);
  let value: Json = text;
  if (inner) value = { ...isObject(old) && old, [inner]: text };
  else if (key === "allow" || (probe && "value" in probe)) {
    const items = text.replace(/^\[(.*)\]$/s, "$1").split(",").map((item) =>
      item.trim().replace(/^(["'])(.*)\1$/, "$2")
    );
    value = [...Array.isArray(old) ? old : [], ...items.filter(Boolean)];
  } else if (key === "cache_ttl" && /^\d+$/.test(text)) value = Number(text);
  entry[key] = value;
}

/** Returns the entry for `connect` to save and the result to print, without saving anything. */
export function planConnection(
  args: ConnectArguments,
  types: Types,
): { entry: JsonObject; result: JsonObject } {
  if (args.verify && args.no_verify) {
    throw new BridgeError("argument_conflict", "--verify cannot be used with --no-verify");
  }
  if (!/^[\p{L}\p{N}][\p{L}\p{N}_.-]*$/u.test(args.as)) {
    throw invalidValue(
      "--as must start with a letter or digit, and contain only letters, digits, _, . and -",
    );
  }
  const { definition, uri } = classify(args, types);
  const entry: JsonObject = {
    type: definition.type,
    // Variable values are not percent-encoded, so such a target is converted only after expansion.
    uri: args.target.includes("${") ? args.target : uri,
    ...(args.allow?.length && { allow: args.allow }),
  };
  for (const setting of args.set ?? []) applySetting(entry, setting, definition);
  const missing = definition.missingKeys?.(entry);
  if (missing) {
    throw new BridgeError("invalid_uri", missing, {
      suggestion: `Add it with "bridge connect --set". Other sources have their own schemes: ${
        schemesOf(types)
      }`,
    });
  }
  const literal = [...uriSecrets(uri), ...secretValues(entry, definition)].some((secret) =>
    !isReference(secret.replace(/^(Bearer|Basic|Token) /i, ""))
  );
  const warning = literal
    ? "The config now contains a secret in plain text. Move it to an environment variable, and reference it as ${NAME}."
    : undefined;
  return {
    entry,
    result: {
      status: "connected",
      name: args.as,
      type: definition.type,
      uri: redactUri(uri),
      warning,
    },
  };
}
