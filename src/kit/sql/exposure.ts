// Reports what a database hides, and which of its readable columns look sensitive.

import type { ExposureReport } from "../../contract/built_in.ts";
import type { Call } from "../../contract/provider.ts";
import { columnPatterns, credentialPatterns, isReadable, snakeCase } from "./credential_columns.ts";
import type { Column, Database, Table } from "./database.ts";
import { tablePath } from "./paths.ts";

const PERSONAL_WORDS = [
  "e_?mail",
  "(tele)?phone|mobile|fax",
  "(first|last|middle|full|given|family|maiden|sur)_?name",
  "birth(_?(day|date))?|dob|gender|sex|nationality|ethnicity|religion",
  "ssn|social_security|passport|(national|tax)_?id|drivers?_licen[cs]e",
  "address(_?line)?|street|(post|postal|zip)_?code|zip|ip(_addr)?",
  "iban|(credit_?)?card_?number|credit_?card|(bank_?)?account_?number|salary",
];

// Matched at the end of a name, so that `address_id` and `email_verified_at` do not count.
const PERSONAL = new RegExp(`(^|_)(${PERSONAL_WORDS.join("|")})(_?(number|no))?_?\\d?$`);

/** Tables in which a column called `name` is a person's. */
const PEOPLE =
  /(^|_)((user|customer|client|member|employee|patient|student|contact|person)s?|people|staff)$/;

function looksPersonal({ name, type }: Column, table: Table): boolean {
  const words = snakeCase(name);
  if (words === "name") return PEOPLE.test(snakeCase(table.name));
  return PERSONAL.test(words) && !/^(has|is)_/.test(words) && !/^bool/i.test(type);
}

/** `visible` is `db` with its protection applied. */
export async function exposureOf(
  db: Database,
  visible: Database,
  call: Call,
): Promise<ExposureReport> {
  const all = await db.tables(call);
  const tables = all.length ? await visible.details(all, call) : [];
  const kept = new Set(tables.map(tablePath));
  // Hiding a table's column excludes the views of it, so they need no pattern of their own.
  const stored = credentialPatterns(
    tables.filter(({ kind }) => kind === "table" || kind === "partitioned_table"),
  );
  return {
    excluded: all.map(tablePath).filter((path) => !kept.has(path)).sort(),
    hidden: columnPatterns(tables, ({ hidden }) => hidden),
    masked: columnPatterns(tables, ({ masked }) => masked),
    credentials: stored.length ? stored : credentialPatterns(tables),
    personal: columnPatterns(tables, (it, table) => isReadable(it) && looksPersonal(it, table)),
  };
}
