// Settles what a connection's security settings ask for, and refuses what cannot be honoured.

import { BridgeError } from "../../contract/errors.ts";

/** From the weakest to the strongest. */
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
const FOREIGN_METHODS = ["gss", "sspi", "oauth"];
export type LoginMethod = typeof METHODS[number];

const TLS_VERSIONS = ["TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"];

export const YES = /^(true|t|1|yes|y|on|enabled?)$/i;
export const NO = /^(false|f|0|no|n|off|none|disabled?)$/i;

export interface Security {
  sslmode: SslMode;
  /** The login must be tied to the TLS session. */
  bindChannel: boolean;
  /** The only ways in which the server may ask for a login. */
  methods?: LoginMethod[];
  /** TLS starts at once, without asking the server first. */
  direct: boolean;
  /** The only version to speak, of the two that Deno has. */
  tlsVersion?: "TLSv1.2" | "TLSv1.3";
}

export interface Setting {
  variable?: string;
  /** What it may be. Without this, any text. */
  values?: readonly string[];
  /** `values` go from the weakest to the strongest. */
  ranked?: boolean;
  /** What Bridge lacks to honour it; with `at`, only to honour that value. */
  lacks?: string;
  at?: string;
  suggestion?: string;
}

const REVOCATION = "cannot check revocation lists";

export const SETTINGS = {
  sslmode: { variable: "PGSSLMODE", values: SSL_MODES, ranked: true },
  // The least that sslmode may be. Every on-or-off switch for TLS ends up here.
  requiressl: { variable: "PGREQUIRESSL", values: SSL_MODES, ranked: true },
  sslrootcert: { variable: "PGSSLROOTCERT" },
  sslcert: { variable: "PGSSLCERT" },
  sslkey: { variable: "PGSSLKEY" },
  sslpassword: {},
  sslcertmode: {
    variable: "PGSSLCERTMODE",
    values: ["disable", "allow", "require"],
    lacks: "cannot tell whether the server asked for a client certificate",
    at: "require",
  },
  sslnegotiation: { variable: "PGSSLNEGOTIATION", values: ["postgres", "direct"] },
  sslsni: { variable: "PGSSLSNI", values: ["0", "1"] },
  ssl_min_protocol_version: {
    variable: "PGSSLMINPROTOCOLVERSION",
    values: TLS_VERSIONS,
    ranked: true,
  },
  ssl_max_protocol_version: { variable: "PGSSLMAXPROTOCOLVERSION", values: TLS_VERSIONS.slice(2) },
  sslcrl: { variable: "PGSSLCRL", lacks: REVOCATION },
  sslcrldir: { variable: "PGSSLCRLDIR", lacks: REVOCATION },
  channel_binding: {
    variable: "PGCHANNELBINDING",
    values: ["disable", "prefer", "require"],
    ranked: true,
  },
  require_auth: { variable: "PGREQUIREAUTH" },
  requirepeer: { variable: "PGREQUIREPEER", lacks: "cannot tell which user owns a socket's peer" },
  gssencmode: {
    variable: "PGGSSENCMODE",
    values: ["disable", "allow", "prefer", "require"],
    ranked: true,
    lacks: "does not implement GSSAPI encryption",
    at: "require",
  },
  service: {
    variable: "PGSERVICE",
    lacks: "does not read service files, which may require TLS",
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

/** What is left of a name without its case and punctuation, in which tools differ. */
export function fold(text: string): string {
  return text.toLowerCase().replace(/[\s_.#?-]/g, "");
}

// No message quotes a value, which in a malformed URI may be a piece of the password.
export function refusal(problem: string, suggestion?: string): BridgeError {
  return new BridgeError("invalid_uri", `The Postgres setting ${problem}`, { suggestion });
}

function toMethods(text: string, name: string): LoginMethod[] {
  const parts = text.toLowerCase().split(",").map((part) => part.trim());
  const negated = parts[0]!.startsWith("!");
  const listed = parts.map((part) => negated ? /^!(.*)/.exec(part)?.[1] ?? "" : part);
  const known = [...METHODS, ...FOREIGN_METHODS];
  if (listed.some((method, i) => !known.includes(method) || listed.indexOf(method) < i)) {
    throw refusal(
      `${name} must list distinct methods from ${
        known.join(", ")
      }, with "!" before all or none of them`,
    );
  }
  const methods = METHODS.filter((method) => listed.includes(method) !== negated);
  if (!methods.length) {
    throw refusal(`${name} allows no authentication method that Bridge supports`);
  }
  return methods;
}

/** The value as libpq spells it, if Bridge can honour it. `name` is for the error. */
export function checkValue(keyword: Keyword, text: string, name: string = keyword): string {
  const { values, lacks, at, suggestion }: Setting = SETTINGS[keyword];
  const isSwitch = keyword === "requiressl";
  if (isSwitch && YES.test(text)) return "require";
  if (isSwitch && NO.test(text)) return "disable";
  const folded = SYNONYMS.get(fold(text)) ?? fold(text);
  const value = values ? values.find((value) => fold(value) === folded) : text;
  if (value === undefined) {
    throw refusal(`${name} must be one of ${isSwitch ? "true, false, " : ""}${values!.join(", ")}`);
  }
  if (lacks && (at ?? value) === value) {
    throw refusal(
      `${name}${at ? `=${at}` : ""} is not supported: Bridge ${lacks}`,
      suggestion ?? "Connect through a local proxy that enforces it.",
    );
  }
  if (keyword === "require_auth") toMethods(value, name);
  return value;
}

function strongest(...modes: (string | undefined)[]): SslMode {
  return SSL_MODES.findLast((mode) => modes.includes(mode)) ?? "prefer";
}

/** An off switch asks for nothing, so it lowers no other setting. */
export function demand(mode?: string): string | undefined {
  return /^(require|verify)/.test(mode ?? "") ? mode : undefined;
}

/**
 * What the URI's `keywords` ask for, and the variables where it is silent. `names` are those of the
 * hosts, and `paths` are the certificate files as written.
 */
export function settleSecurity(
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
  // These are read only to be refused.
  for (const keyword of ["service", "requirepeer", "gssencmode"] as const) get(keyword);

  const root = get("sslrootcert");
  const sslmode = root === "system" ? "verify-full" : strongest(
    get("sslmode"),
    // The URI's own sslmode wins over either variable.
    keywords.has("sslmode") ? keywords.get("requiressl") : demand(get("requiressl")),
  );
  const methods = get("require_auth");
  const security: Security = {
    sslmode,
    bindChannel: get("channel_binding") === "require",
    methods: methods ? toMethods(methods, "require_auth") : undefined,
    direct: get("sslnegotiation") === "direct",
  };
  if (security.direct && !demand(sslmode)) {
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
