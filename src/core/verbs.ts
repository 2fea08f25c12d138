// The table of verbs, from which flags, help, MCP tools and HTTP routes derive.

import * as z from "zod/mini";
import type { VerbName } from "../contract/arguments.ts";
import type { Allowance, ProviderDefinition } from "../contract/definition.ts";
import { once } from "../runtime/once.ts";

/** The verbs that callers have: the providers' own, and `edit`, which the core makes of two of them. */
export type AnyVerb = VerbName | "edit";

/** How an argument is written on a command line. */
export type ParameterSyntax = "text" | "switch" | "number" | "list" | "repeated" | "json";

export interface Parameter {
  schema(): z.ZodMiniType;
  syntax: ParameterSyntax;
  help: string;
  /** What a valid value is, to complete "must be …". */
  expects: string;
  required?: boolean;
  choices?: string[];
  /** The type of a list's items, if they have one. */
  items?: "string" | "number";
  /** It means something only to providers that have these. */
  only?: "files" | "vectors" | "meaning";
}

type Parameters = Record<string, Parameter>;

export interface Verb {
  summary: string;
  /** The argument that a command line takes without a flag. */
  positional: string;
  parameters: Parameters;
  /** The `allow` entry that it needs. */
  needs?: Allowance;
  changes?: boolean;
  /** Command lines that work in the example project. */
  examples: string[];
}

const TEXT = once(() => z.string());
const TEXTS = once(() => z.array(TEXT()));
const SWITCH = once(() => z.boolean());

export function text(help: string, required = false): Parameter {
  return { schema: TEXT, syntax: "text", help, expects: "text", required };
}

export function toggle(help: string): Parameter {
  return { schema: SWITCH, syntax: "switch", help, expects: "true or false" };
}

export function count(help: string, least = 0): Parameter {
  const schema = once(() => z.int().check(z.gte(least)));
  return { schema, syntax: "number", help, expects: `a whole number from ${least}` };
}

export function choice(help: string, choices: string[]): Parameter {
  return {
    schema: once(() => z.enum(choices)),
    syntax: "text",
    help,
    expects: choices.join(" or "),
    choices,
  };
}

export function texts(help: string, syntax: "list" | "repeated"): Parameter {
  return { schema: TEXTS, syntax, help, expects: "a list of texts", items: "string" };
}

function only(only: Parameter["only"], parameters: Parameters): Parameters {
  return Object.fromEntries(
    Object.entries(parameters).map(([name, it]) => [name, { ...it, only }]),
  );
}

const from = text("Provider name");
const max_bytes = count("Most bytes in the answer", 1);
const cursor = text("next_cursor of the previous answer");
const fields = texts('Keys to keep, or "minimal"', "list");
const glob = text("Pattern for names, or for paths if it has a /");
const ignored = toggle("Also what .gitignore hides");
const if_match = text("Act only if the item has this version, from read");
const dry_run = toggle("Check, but change nothing");

export const VERBS: Record<AnyVerb, Verb> = {
  ls: {
    summary: "List what a provider holds at a path: files, folders, tables",
    positional: "path",
    parameters: {
      from,
      path: text("What to list; default the root"),
      ...only("files", {
        recursive: toggle("Descend into folders"),
        depth: count("Levels to list; 2 adds what each folder holds", 1),
        ignored,
      }),
      glob,
      since: text("Changed since an ISO time, or within an age such as 2h"),
      sort: choice("updated is newest first", ["name", "updated"]),
      fields,
      limit: count("Most entries"),
      cursor,
      max_bytes,
    },
    examples: ["ls --from db", "ls --from files --recursive --glob '*.md' --sort updated"],
  },
  read: {
    summary: "Read a file, a table's rows, or one item such as users/42. For documents, pass view",
    positional: "path",
    parameters: {
      from,
      path: text("A path from ls or search", true),
      ...only("files", {
        view: choice("text: PDF, Office, HTML, .gz as Markdown. rows: CSV, XLSX, JSONL, Parquet", [
          "text",
          "rows",
        ]),
        part: text("With view: a sheet, or pages such as 3:5"),
        lines: text("Range of lines, such as 10:50"),
        tail: count("Only the last lines"),
      }),
      encoding: text("Of text that is not UTF-8; or base64 for a file's bytes"),
      fields,
      where: texts(
        "Row filters, all must hold: col=v, also != < <= > >= ~ (contains); col in a,b; col is null",
        "repeated",
      ),
      sort: texts("Columns to order rows by, such as city,total:desc", "list"),
      count: toggle("Give only the number of rows"),
      limit: count("Most rows; default 100"),
      cursor,
      max_bytes,
    },
    examples: [
      "read runbook.md --from files --lines 1:5",
      "read sales.csv --from files --view rows --where city=Lisbon",
      "read users/42 --from db",
      "read orders --from db --where user_id=42 --fields id,total",
      "read orders --from db --where 'total>20' --sort total:desc --limit 3",
      "read orders --from db --count",
    ],
  },
  search: {
    summary:
      "Find text in one provider, or without from in all. skipped names what was not searched",
    positional: "text",
    parameters: {
      from,
      text: text("Literal text; case is ignored"),
      path: text("Folder or table to search in"),
      glob,
      regex: toggle("text is a regular expression"),
      ...only("files", { context: count("Lines to show each side of a hit"), ignored }),
      ...only("vectors", {
        vector: {
          schema: once(() => z.array(z.number()).check(z.minLength(1))),
          syntax: "json",
          items: "number",
          help: "Vector stores: find its neighbours",
          expects: "a JSON array of numbers",
        },
      }),
      ...only("meaning", {
        semantic: toggle("Find text by its meaning, if the provider has an embedding model"),
        like: text("Instead of text: find what is like this note, or <collection>/<id>"),
      }),
      fields,
      limit: count("Most hits; default 50"),
      cursor,
      max_bytes,
    },
    examples: ["search refund --context 2", "search acme --from db --path users"],
  },
  describe: {
    summary: "Show structure. Start here: without from, it lists the providers and their paths",
    positional: "path",
    parameters: { from, path: text("What to describe, such as a table"), cursor, max_bytes },
    examples: ["describe", "describe orders --from db"],
  },
  query: {
    summary:
      'Run one read-only SQL statement, or a configured command. A file is a table: FROM "a.csv"',
    positional: "statement",
    needs: "query",
    parameters: {
      from,
      statement: text("The statement, or a command's name", true),
      params: {
        schema: once(() => z.array(z.unknown())),
        syntax: "json",
        help: "Values for the placeholders, as a JSON array",
        expects: "a JSON array, with the values in the order of their placeholders",
      },
      fields,
      limit: count("Most rows; default 100"),
      max_bytes,
    },
    examples: [
      "query 'SELECT count(*) AS n FROM orders WHERE user_id = $1' --params '[42]' --from db",
    ],
  },
  write: {
    summary: "Create an item, or replace all of it. To change part of a file, use edit",
    positional: "path",
    needs: "write",
    changes: true,
    parameters: {
      from,
      path: text("Where to write", true),
      content: {
        schema: once(() => z.union([z.string(), z.record(z.string(), z.unknown())])),
        syntax: "text",
        help: "Text, or a JSON object for a row",
        expects: "text or an object",
        required: true,
      },
      encoding: text("base64 if the content is encoded bytes, or the encoding to store text in"),
      overwrite: toggle("Replace an item that exists"),
      if_match,
      dry_run,
      max_bytes,
    },
    examples: ["write notes/todo.md --from files --content 'Call the bank' --dry-run"],
  },
  edit: {
    summary: "Replace text in a file, or append to it. Every other byte stays",
    positional: "path",
    needs: "write",
    changes: true,
    parameters: {
      from,
      path: text("The file, or in a vault also Note#Heading", true),
      old: text("Literal text that occurs exactly once"),
      new: text("What replaces old"),
      all: toggle("Replace every occurrence of old"),
      append: text("Instead of old and new: text to add at the end. Creates a missing file"),
      if_match,
      dry_run,
      max_bytes,
    },
    examples: [
      "edit runbook.md --from files --old '# Runbook' --new '# Shop runbook' --dry-run",
      "edit notes/log.md --from files --append 'Called the bank.' --dry-run",
    ],
  },
  delete: {
    summary: "Delete one item, never a tree or a table",
    positional: "path",
    needs: "delete",
    changes: true,
    parameters: { from, path: text("What to delete", true), if_match, dry_run, max_bytes },
    examples: ["delete runbook.md --from files --dry-run"],
  },
};

export function isVerb(name: string): name is AnyVerb {
  return Object.hasOwn(VERBS, name);
}

/** The verbs that a type of provider has. */
export function verbsOf({ verbs, writesFiles }: ProviderDefinition): AnyVerb[] {
  return verbs.flatMap((verb) =>
    verb === "write" && writesFiles ? [verb, "edit" as const] : [verb]
  );
}

/** Whether the verb can change something on this type of provider. A command can, like a write. */
export function hasEffects(verb: AnyVerb, { runsCommands }: ProviderDefinition): boolean {
  return !!VERBS[verb].changes || (verb === "query" && !!runsCommands);
}
