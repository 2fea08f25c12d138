// Normalizes URI parameters to libpq keywords, so that no variant of a security setting is ignored.
import { closestMatch } from "../../contract/did_you_mean.ts";
import {
  checkValue,
  type Keyword,
  NO,
  normalize,
  refusal,
  requiredMode,
  type Setting,
  SETTINGS,
  YES,
} from "./security.ts";

const KEYWORDS = Object.keys(SETTINGS) as Keyword[];

/** Names that turn TLS on. */
const SWITCHES = ["requiressl", "ssl", "tls", "useSSL", "useTLS", "encrypt", "secure"];
/** Names that turn on certificate verification. */
const VERIFIERS = ["sslaccept", "sslverify", "rejectUnauthorized", "verifyServerCertificate"];
/** Other tools' unsupported parameters, whose names are safe to quote in an error. */
const UNSUPPORTED = ["sslfactory", "sslhostnameverifier", "sslidentity", "trustServerCertificate"];
const NAMES = new Map(
  [...KEYWORDS, ...SWITCHES, ...VERIFIERS, ...UNSUPPORTED].map((name) => [normalize(name), name]),
);

/** Matches a security-related word in a parameter name. */
const SECURITY_WORD = /ssl|tls|cert|crl|encrypt|secure|^verif|^ca(file|path)?$|^(trust|key)store/;
/** Names that look security-related but are safe to ignore. */
const IGNORED = /^(sslcompression|sslkeylogfile|gsslib|sslrenegotiationlimit)$|timeout$/;
/** Names that disable a check, so that "false" is the secure value. */
const DISABLES_CHECK = /trustserver|insecure|invalid|skip|disable|ignore|^no|noverify/;
/** JDBC socket factories that add no checks beyond sslmode. */
const PLAIN_FACTORY = /^org\.postgresql\.ssl\.(jdbc4\.)?(NonValidating|LibPQ)Factory$/;

function looksLikeSecurity(key: string, value: string): boolean {
  const normalized = normalize(key);
  if (!value || IGNORED.test(normalized) || PLAIN_FACTORY.test(value)) return false;
  const words = key.replace(/([a-z])([A-Z])/g, "$1 $2").toLowerCase().split(/[^a-z]+/);
  if (words.some((word) => SECURITY_WORD.test(word))) {
    return !(DISABLES_CHECK.test(normalized) ? YES : NO).test(value);
  }
  // Check the value too, or pool_mode would look like a typo of sslmode.
  return /^(require|verify|scram|md5|!)/i.test(value) && !!closestMatch(key, KEYWORDS);
}

/** Converts a parameter to a libpq setting. Returns undefined if it has no effect. */
function toSetting(name: string, text: string): [Keyword, string] | undefined {
  if (SWITCHES.includes(name)) {
    // An empty "ssl=" means on in some tools and off in others, so it is rejected here.
    const mode = requiredMode(checkValue("requiressl", text, name));
    return mode ? ["requiressl", mode] : undefined;
  }
  if (!text) return undefined;
  if (!VERIFIERS.includes(name)) return [name as Keyword, checkValue(name as Keyword, text)];
  if (YES.test(text) || normalize(text) === "strict") return ["requiressl", "verify-full"];
  if (NO.test(text) || normalize(text) === "acceptinvalidcerts") return undefined;
  throw refusal(`${name} has an unknown value`, "To verify the server, use sslmode=verify-full.");
}

function merge(keyword: Keyword, value: string, earlier: string = value): string {
  const { values, ranked }: Setting = SETTINGS[keyword];
  if (ranked) return values!.findLast((known) => known === value || known === earlier)!;
  if (earlier === value) return value;
  throw refusal(`${keyword} is set twice, with different values`);
}

/** Validates security settings and gives them libpq's names. Other parameters are unchanged. */
export function toKeywords(parameters: [string, string][]): Map<string, string> {
  const keywords = new Map<string, string>();
  for (const [i, [key, text]] of parameters.entries()) {
    const name = NAMES.get(normalize(key));
    if (name && !UNSUPPORTED.includes(name)) {
      const setting = toSetting(name, text);
      if (setting) keywords.set(setting[0], merge(...setting, keywords.get(setting[0])));
    } else if (looksLikeSecurity(name ?? key, text)) {
      const closest = !name && closestMatch(key, KEYWORDS);
      // Never quote an unknown name, since it may be part of the password.
      throw refusal(
        `${name ?? `in parameter ${i + 1} of the URI`} looks like an unsupported ` +
          `security option${closest ? `. Did you mean ${closest}?` : ""}`,
        "Use libpq's parameters, such as sslmode=verify-full&sslrootcert=ca.pem.",
      );
    } else keywords.set(key, text);
  }
  return keywords;
}

/** Rejects a setting that follows a wrong separator, and so is hidden in the preceding text. */
export function rejectEmbeddedSetting(undecoded: string): void {
  for (const [, key] of undecoded.matchAll(/[#?&;\s]([\w.-]+)=/g)) {
    const name = NAMES.get(normalize(key!));
    if (!name) continue;
    throw refusal(
      `${name} is inside another part of the URI`,
      'Put "?" before the first parameter and "&" before the others, and percent-encode @ / ? # & in values.',
    );
  }
}
