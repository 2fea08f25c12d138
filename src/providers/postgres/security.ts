// Resolves a connection's security settings, and rejects those that Bridge cannot enforce.

import { BridgeError } from "../../contract/errors.ts";

/** Ordered from weakest to strongest. */
export const SSL_MODES = [
  "disable",
  "allow",
  "prefer",
  "require",
  "verify-ca",
  "verify-full",
] as const;
export type SslMode = typeof SSL_MODES[number];

const METHODS = ["password", "md5", "scram-sha-256", "none"] as const;
const UNSUPPORTED_METHODS = ["gss", "sspi", "oauth"];
export type LoginMethod = typeof METHODS[number];

const TLS_VERSIONS = ["TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"];

export const YES = /^(true|t|1|yes|y|on|enabled?)$/i;
export const NO = /^(false|f|0|no|n|off|none|disabled?)$/i;

export interface Security {
  sslmode: SslMode;
  /** Authentication must be bound to the TLS session. */
  bindChannel: boolean;
  /** The only authentication methods that the server may request. */
  methods?: LoginMethod[];
  /** Start TLS immediately, without negotiating it first. */
  direct: boolean;
  /** The only TLS version to allow, of the two that Deno supports. */
  tlsVersion?: "TLSv1.2" | "TLSv1.3";
}

export interface Setting {
  variable?: string;
  /** The allowed values. If absent, any text is allowed. */
  values?: readonly string[];
  /** `values` is ordered from weakest to strongest. */
  ranked?: boolean;
  /** Why Bridge cannot support this setting. With `onlyFor`, this applies to that value only. */
  unsupported?: string;
  onlyFor?: string;
  suggestion?: string;
}

const REVOCATION = "cannot check revocation lists";

export const SETTINGS = {
  sslmode: { variable: "PGSSLMODE", values: SSL_MODES, ranked: true },
  // The minimum sslmode. Every boolean TLS option is mapped to this.
  requiressl: { variable: "PGREQUIRESSL", values: SSL_MODES, ranked: true },
  sslrootcert: { variable: "PGSSLROOTCERT" },
  sslcert: { variable: "PGSSLCERT" },
  sslkey: { variable: "PGSSLKEY" },
  sslpassword: {},
  sslcertmode: {
    variable: "PGSSLCERTMODE",
    values: ["disable", "allow", "require"],
    unsupported: "cannot tell whether the server asked for a client certificate",
    onlyFor: "require",
  },
  sslnegotiation: { variable: "PGSSLNEGOTIATION", values: ["postgres", "direct"] },
  sslsni: { variable: "PGSSLSNI", values: ["0", "1"] },
  ssl_min_protocol_version: {
    variable: "PGSSLMINPROTOCOLVERSION",
    values: TLS_VERSIONS,
    ranked: true,
  },
  ssl_max_protocol_version: { variable: "PGSSLMAXPROTOCOLVERSION", values: TLS_VERSIONS.slice(2) },
  sslcrl: { variable: "PGSSLCRL", unsupported: REVOCATION },
  sslcrldir: { variable: "PGSSLCRLDIR", unsupported: REVOCATION },
  channel_binding: {
    variable: "PGCHANNELBINDING",
    values: ["disable", "prefer", "require"],
    ranked: true,
  },
  require_auth: { variable: "PGREQUIREAUTH" },
  requirepeer: {
    variable: "PGREQUIREPEER",
    unsupported: "cannot tell which user owns a socket's peer",
  },
  gssencmode: {
    variable: "PGGSSENCMODE",
    values: ["disable", "allow", "prefer", "require"],
    ranked: true,
    unsupported: "does not implement GSSAPI encryption",
    onlyFor: "require",
  },
  service: {
    variable: "PGSERVICE",
    unsupported: "does not read service files, which may require TLS",
    suggestion: "Replace the service name with all of the service's settings in the URI.",
  },
} satisfies Record<string, Setting>;
export type Keyword = keyof typeof SETTINGS;

const SYNONYMS = new Map([
  ["disabled", "disable"],
  ["preferred", "prefer"],
  ["required", "require"],
  ["noverify", "require"],
  ["verifyidentity", "verifyfull"],
]);

/** Removes case and punctuation from a name, since tools differ in both. */
export function normalize(text: string): string {
  return text.toLowerCase().replace(/[\s_.#?-]/g, "");
}

// Never quote a value in a message: in a malformed URI it may be part of the password.
export function refusal(problem: string, suggestion?: string): BridgeError {
  return new BridgeError("invalid_uri", `The Postgres setting ${problem}`, { suggestion });
}

function toMethods(text: string, name: string): LoginMethod[] {
  const parts = text.toLowerCase().split(",").map((part) => part.trim());
  const negated = parts[0]!.startsWith("!");
  const listed = parts.map((part) => negated ? /^!(.*)/.exec(part)?.[1] ?? "" : part);
  const known = [...METHODS, ...UNSUPPORTED_METHODS];
  if (listed.some((method, i) => !known.includes(method) || listed.indexOf(method) < i)) {
    throw refusal(`${name} must list distinct methods (${known.join(", ")}), all or none with "!"`);
  }
  const methods = METHODS.filter((method) => listed.includes(method) !== negated);
  if (!methods.length) {
    throw refusal(`${name} allows no authentication method that Bridge supports`);
  }
  return methods;
}

/** Returns the value in libpq's form, or throws if it is unsupported. `name` is for the error. */
export function checkValue(keyword: Keyword, text: string, name: string = keyword): string {
  const { values, unsupported, onlyFor, suggestion }: Setting = SETTINGS[keyword];
  const isSwitch = keyword === "requiressl";
  if (isSwitch && YES.test(text)) return "require";
  if (isSwitch && NO.test(text)) return "disable";
  const normalized = SYNONYMS.get(normalize(text)) ?? normalize(text);
  const value = values ? values.find((value) => normalize(value) === normalized) : text;
  if (value === undefined) {
    throw refusal(`${name} must be one of ${isSwitch ? "true, false, " : ""}${values!.join(", ")}`);
  }
  if (unsupported && (onlyFor ?? value) === value) {
    throw refusal(
      `${name}${onlyFor ? `=${onlyFor}` : ""} is not supported: Bridge ${unsupported}`,
      suggestion ?? "Connect through a local proxy that enforces it.",
    );
  }
  if (keyword === "require_auth") toMethods(value, name);
  return value;
}

function strongest(...modes: (string | undefined)[]): SslMode {
  return SSL_MODES.findLast((mode) => modes.includes(mode)) ?? "prefer";
}

/** Returns the mode if it requires TLS. An option set to false never weakens another setting. */
export function requiredMode(mode?: string): string | undefined {
  return /^(require|verify)/.test(mode ?? "") ? mode : undefined;
}

/**
 * Resolves the security settings from the URI's `keywords`, falling back to environment variables.
 * `names` are the host names. The returned `paths` are the unresolved certificate files.
 */
export function resolveSecurity(
  keywords: Map<string, string>,
  env: (variable: string) => string | undefined,
  names: string[],
): { security: Security; paths: { ca?: string; cert?: string; key?: string } } {
  const get = (keyword: Keyword): string | undefined => {
    const { variable }: Setting = SETTINGS[keyword];
    if (keywords.has(keyword) || !variable) return keywords.get(keyword);
    const text = env(variable);
    return text && checkValue(keyword, text, variable);
  };
  // These are read only so that unsupported values throw.
  for (const keyword of ["service", "requirepeer", "gssencmode"] as const) get(keyword);

  const root = get("sslrootcert");
  const sslmode = root === "system" ? "verify-full" : strongest(
    get("sslmode"),
    // An sslmode in the URI overrides both variables.
    keywords.has("sslmode") ? keywords.get("requiressl") : requiredMode(get("requiressl")),
  );
  const methods = get("require_auth");
  const security: Security = {
    sslmode,
    bindChannel: get("channel_binding") === "require",
    methods: methods ? toMethods(methods, "require_auth") : undefined,
    direct: get("sslnegotiation") === "direct",
  };
  if (security.direct && !requiredMode(sslmode)) {
    throw refusal("sslnegotiation=direct requires sslmode=require or stronger");
  }
  if (sslmode === "disable") return { security, paths: {} };

  for (const keyword of ["sslcrl", "sslcrldir"] as const) get(keyword);
  if (get("sslsni") === "0" && names.some((name) => !/^\/|:|^[\d.]+$/.test(name))) {
    throw refusal(
      "sslsni=0 is not supported: Bridge always sends the host name",
      "Connect by IP address, so that no name is sent.",
    );
  }
  const onlyNew = get("ssl_min_protocol_version") === "TLSv1.3";
  const onlyOld = get("ssl_max_protocol_version") === "TLSv1.2";
  if (onlyNew && onlyOld) {
    throw refusal("ssl_max_protocol_version is below ssl_min_protocol_version");
  }
  security.tlsVersion = onlyNew ? "TLSv1.3" : onlyOld ? "TLSv1.2" : undefined;
  const identity = get("sslcertmode") !== "disable" && { cert: get("sslcert"), key: get("sslkey") };
  return { security, paths: { ca: root === "system" ? undefined : root, ...identity } };
}
