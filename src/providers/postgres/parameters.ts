// Reads a URI's parameters as libpq's keywords, so that no spelling of a security setting is lost.
import { nearest } from "../../contract/did_you_mean.ts";
import {
  checkValue,
  demand,
  fold,
  type Keyword,
  NO,
  refusal,
  type Setting,
  SETTINGS,
  YES,
} from "./security.ts";

const KEYWORDS = Object.keys(SETTINGS) as Keyword[];

/** Names that turn TLS on. */
const SWITCHES = ["requiressl", "ssl", "tls", "useSSL", "useTLS", "encrypt", "secure"];
/** Names that turn on the checks of the certificate. */
const VERIFIERS = ["sslaccept", "sslverify", "rejectUnauthorized", "verifyServerCertificate"];
/** Names of other tools that an error may quote. */
const FOREIGN = ["sslfactory", "sslhostnameverifier", "sslidentity", "trustServerCertificate"];
const NAMES = new Map(
  [...KEYWORDS, ...SWITCHES, ...VERIFIERS, ...FOREIGN].map((name) => [fold(name), name]),
);

/** A word of a name that has to do with security. */
const SECURITY_WORD = /ssl|tls|cert|crl|encrypt|secure|^verif|^ca(file|path)?$|^(trust|key)store/;
/** Names that look like it, and protect nothing. */
const HARMLESS = /^(sslcompression|sslkeylogfile|gsslib|sslrenegotiationlimit)$|timeout$/;
/** Names that waive a check, so that it is "false" which asks for one. */
const WAIVER = /trustserver|insecure|invalid|skip|disable|ignore|^no|noverify/;
/** JDBC's factories that add no check to those of sslmode. */
const PLAIN_FACTORY = /^org\.postgresql\.ssl\.(jdbc4\.)?(NonValidating|LibPQ)Factory$/;

function mayAskForSecurity(key: string, value: string): boolean {
  const folded = fold(key);
  if (!value || HARMLESS.test(folded) || PLAIN_FACTORY.test(value)) return false;
  const words = key.replace(/([a-z])([A-Z])/g, "$1 $2").toLowerCase().split(/[^a-z]+/);
  if (words.some((word) => SECURITY_WORD.test(word))) {
    return !(WAIVER.test(folded) ? YES : NO).test(value);
  }
  // By its name alone, pool_mode would pass for a slip of sslmode.
  return /^(require|verify|scram|md5|!)/i.test(value) && !!nearest(key, KEYWORDS);
}

/** The setting that a parameter stands for, if it asks for anything. */
function toSetting(name: string, text: string): [Keyword, string] | undefined {
  if (SWITCHES.includes(name)) {
    // A bare "ssl=" is on for some tools and off for others, so it is refused here.
    const mode = demand(checkValue("requiressl", text, name));
    return mode ? ["requiressl", mode] : undefined;
  }
  if (!text) return undefined;
  if (!VERIFIERS.includes(name)) return [name as Keyword, checkValue(name as Keyword, text)];
  if (YES.test(text) || fold(text) === "strict") return ["requiressl", "verify-full"];
  if (NO.test(text) || fold(text) === "acceptinvalidcerts") return undefined;
  throw refusal(`${name} has an unknown value`, "To verify the server, use sslmode=verify-full.");
}

function merge(keyword: Keyword, value: string, earlier: string = value): string {
  const { values, ranked }: Setting = SETTINGS[keyword];
  if (ranked) return values!.findLast((known) => known === value || known === earlier)!;
  if (earlier === value) return value;
  throw refusal(`${keyword} is set twice, with different values`);
}

/** Security settings come out checked and in libpq's spelling; other parameters, as they are. */
export function toKeywords(parameters: [string, string][]): Map<string, string> {
  const keywords = new Map<string, string>();
  for (const [i, [key, text]] of parameters.entries()) {
    const name = NAMES.get(fold(key));
    if (name && !FOREIGN.includes(name)) {
      const setting = toSetting(name, text);
      if (setting) keywords.set(setting[0], merge(...setting, keywords.get(setting[0])));
    } else if (mayAskForSecurity(name ?? key, text)) {
      const meant = !name && nearest(key, KEYWORDS);
      // An unknown name is not quoted, as it may be a piece of the password.
      throw refusal(
        `${name ?? `in parameter ${i + 1} of the URI`} looks like an unsupported ` +
          `security option${meant ? `. Did you mean ${meant}?` : ""}`,
        "Use libpq's parameters, such as sslmode=verify-full&sslrootcert=ca.pem.",
      );
    } else keywords.set(key, text);
  }
  return keywords;
}

/** After a wrong separator, a setting would pass for the end of the text before it. */
export function refuseBuried(undecoded: string): void {
  for (const [, key] of undecoded.matchAll(/[#?&;\s]([\w.-]+)=/g)) {
    const name = NAMES.get(fold(key!));
    if (!name) continue;
    throw refusal(
      `${name} is inside another part of the URI`,
      'Put "?" before the first parameter and "&" before the others, and percent-encode @ / ? # & in values.',
    );
  }
}
