// The verb table, from which flags, help, MCP tools and HTTP routes are derived.
//
// Every MCP client loads these texts into its model's context, so tests limit their total size.

import * as z from "zod/mini";
import type { VerbName } from "../contract/arguments.ts";
import type { Allowance, ProviderDefinition } from "../contract/definition.ts";
import { once } from "../runtime/once.ts";

/** Every verb that callers can use: those that a provider type can declare, `edit` and `move`. */
export type AnyVerb = VerbName | "edit" | "move";

/** How an argument is written on a command line. */
type ParameterSyntax = "text" | "switch" | "number" | "list" | "repeated" | "json";

export interface Parameter {
  schema(): z.ZodMiniType;
  syntax: ParameterSyntax;
  help: string;
  /** Describes a valid value. It completes the message "… must be". */
  expects: string;
  required?: boolean;
  choices?: string[];
  /** The type of a list's items, if they have one. */
  items?: "string" | "number";
  /** The provider capability that the parameter needs. Tools omit it if no provider has that. */
  only?: "files" | "vectors" | "meaning";
}

type Parameters = Record<string, Parameter>;

export interface Verb {
  summary: string;
  /** The argument that a command line takes without a flag. */
  positional: string;
  parameters: Parameters;
  /** The `allow` entries that the verb requires. */
  needs?: Allowance[];
  /** Whether the verb modifies data. */
  changes?: boolean;
  /** Command lines that work in the example project. */
  examples: string[];
}

const TEXT = once(() => z.string());
const TEXTS = once(() => z.array(TEXT()));
const SWITCH = once(() => z.boolean());

export function text(help: string, required = false): Parameter {
  return { schema: TEXT, syntax: "text", help, expects: "a string", required };
}

export function toggle(help: string): Parameter {
  return { schema: SWITCH, syntax: "switch", help, expects: "true or false" };
}

export function count(help: string, min = 0): Parameter {
  const schema = once(() => z.int().check(z.gte(min)));
  return { schema, syntax: "number", help, expects: `an integer of at least ${min}` };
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
  return { schema: TEXTS, syntax, help, expects: "a list of strings", items: "string" };
}

function only(only: Parameter["only"], parameters: Parameters): Parameters {
  return Object.fromEntries(
    Object.entries(parameters).map(([name, it]) => [name, { ...it, only }]),
  );
}

const from = text("Provider name");
const max_bytes = count("Maximum response size in bytes", 1);
const cursor = text("next_cursor from the previous page");
const fields = texts('Fields to return, or "minimal"', "list");
const glob = text("Filter by name, or by path if it contains /");
const exclude = texts("gitignore patterns to leave out, such as tests/", "list");
const ignored = toggle("Include files ignored by .gitignore");
const if_match = text("Fail unless the item still has this version, as returned by read");
const locale = text("How a file writes numbers and dates, such as de-DE");
const dry_run = toggle("Validate the change without applying it");

export const VERBS: Record<AnyVerb, Verb> = {
  ls: {
    summary: "List the files, folders or tables at a path",
    positional: "path",
    parameters: {
      from,
      path: text("Path to list (default: root)"),
      ...only("files", {
        recursive: toggle("Include subfolders"),
        depth: count("Maximum depth; 1 lists only direct children", 1),
        ignored,
      }),
      glob,
      exclude,
      since: text("Modified since an ISO time, or within an age such as 2h"),
      sort: choice("Order; updated is newest first", ["name", "updated"]),
      fields,
      limit: count("Maximum number of entries"),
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
        view: choice(
          "text: PDF, Office, HTML, .eml, .gz as Markdown. rows: CSV, XLS(X), ODS, JSON, Parquet",
          [
            "text",
            "rows",
          ],
        ),
        part: text("With view: a sheet, or pages such as 3:5. JSON, YAML: a pointer such as /a/0"),
        locale,
        header: text("Header's row number, a range such as 1:2, or none"),
        separator: text("CSV separator, if detected wrongly"),
        lines: text("Line range, such as 10:50"),
        tail: count("Read only the last N lines"),
      }),
      encoding: text("Encoding of non-UTF-8 text, or base64 for raw file bytes"),
      fields,
      where: texts(
        "Row filters, all must match: col=v, also != < <= > >= ~ (contains); col in a,b; col is null",
        "repeated",
      ),
      sort: texts("Columns to sort rows by, such as city,total:desc", "list"),
      count: toggle("Return only the row count"),
      group: texts(
        "Columns to group and count rows by. For dates: day:month, :year or :day",
        "list",
      ),
      aggregate: texts(
        "Totals over all rows or each group: sum:col, avg, min, max, distinct",
        "list",
      ),
      limit: count("Maximum number of rows (default 100)"),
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
      "read sales.csv --from files --view rows --group day:month --aggregate sum:total",
    ],
  },
  search: {
    summary:
      "Find exact text in one provider, or all if from is omitted. For a question or keywords, pass ranked",
    positional: "text",
    parameters: {
      from,
      text: text("An exact phrase (any case), unless ranked or regex is set"),
      ...only("files", { ranked: toggle("Best passages first; not every word has to occur") }),
      path: text("Folder or table to search in"),
      glob,
      exclude,
      regex: toggle("Treat text as a regular expression"),
      count: toggle("Return only the number of matching lines or rows in each file or table"),
      ...only("files", { context: count("Lines of context around each hit"), ignored }),
      ...only("vectors", {
        vector: {
          schema: once(() => z.array(z.number()).check(z.minLength(1))),
          syntax: "json",
          items: "number",
          help: "Find this vector's nearest neighbours",
          expects: "a JSON array of numbers",
        },
      }),
      ...only("meaning", {
        semantic: toggle("Search by meaning, if the provider has an embedding model"),
        like: text("Instead of text: find items similar to this note or <collection>/<id>"),
      }),
      fields,
      limit: count("Maximum number of hits (default 50)"),
      cursor,
      max_bytes,
    },
    examples: [
      "search refund --context 2",
      "search 'When is a refund allowed?' --ranked --limit 5",
      "search refund --count --exclude decisions/",
      "search acme --from db --path users",
    ],
  },
  describe: {
    summary: "Show structure. Start here: without from, it lists the providers and their paths",
    positional: "path",
    parameters: { from, path: text("Path to describe, such as a table"), cursor, max_bytes },
    examples: ["describe", "describe orders --from db"],
  },
  query: {
    summary:
      'Run one read-only SQL statement, or a configured command. A file is a table: FROM "a.csv" or "logs/*.jsonl". Without from, join providers: "db:orders" JOIN "files:a.xlsx#Sheet"',
    positional: "statement",
    needs: ["query"],
    parameters: {
      from,
      statement: text("SQL statement, or the name of a configured command", true),
      params: {
        schema: once(() => z.array(z.unknown())),
        syntax: "json",
        help: "Values for the placeholders, as a JSON array",
        expects: "a JSON array of values in placeholder order",
      },
      tables: {
        schema: once(() => z.record(z.string(), z.record(z.string(), z.unknown()))),
        syntax: "json",
        help:
          'Named tables as a JSON object of read arguments: {"p":{"from":"db","path":"t","where":["a>1"]}}',
        expects: "a JSON object from table names to arguments of read",
      },
      ...only("files", { locale }),
      fields,
      limit: count("Maximum number of rows (default 100)"),
      max_bytes,
    },
    examples: [
      "query 'SELECT count(*) AS n FROM orders WHERE user_id = $1' --params '[42]' --from db",
    ],
  },
  write: {
    summary: "Create an item, or replace it entirely. To change part of a file, use edit",
    positional: "path",
    needs: ["write"],
    changes: true,
    parameters: {
      from,
      path: text("Path to write", true),
      content: {
        schema: once(() => z.union([z.string(), z.record(z.string(), z.unknown())])),
        syntax: "text",
        help: "Text, or a JSON object for a row",
        expects: "a string or an object",
        required: true,
      },
      encoding: text("Encoding to store text in, or base64 if content is base64-encoded bytes"),
      overwrite: toggle("Replace the item if it already exists"),
      if_match,
      dry_run,
      max_bytes,
    },
    examples: ["write notes/todo.md --from files --content 'Call the bank' --dry-run"],
  },
  edit: {
    summary: "Replace text in a file, or append to it. The rest of the file is left unchanged",
    positional: "path",
    needs: ["write"],
    changes: true,
    parameters: {
      from,
      path: text("File to edit. In a vault, Note#Heading edits one section", true),
      old: text("Exact text to replace. Must occur exactly once, unless all is set"),
      new: text("Text to replace old with"),
      all: toggle("Replace every occurrence of old"),
      append: text("Instead of old and new: text to append. Creates the file if it is missing"),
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
    summary: "Delete one item. Cannot delete a folder tree or a table",
    positional: "path",
    needs: ["delete"],
    changes: true,
    parameters: { from, path: text("Path to delete", true), if_match, dry_run, max_bytes },
    examples: ["delete runbook.md --from files --dry-run"],
  },
  move: {
    summary: "Move or rename one file within a provider",
    positional: "path",
    needs: ["write", "delete"],
    changes: true,
    parameters: {
      from,
      path: text("File to move", true),
      to: text("New path, including the file name", true),
      overwrite: toggle("Replace the file at the new path, if there is one"),
      if_match,
      dry_run,
      max_bytes,
    },
    examples: ["move runbook.md --to ops/runbook.md --from files --dry-run"],
  },
};

export function isVerb(name: string): name is AnyVerb {
  return Object.hasOwn(VERBS, name);
}

/** Returns the verbs that a provider type supports. */
export function verbsOf({ verbs, writesFiles, movesFiles }: ProviderDefinition): AnyVerb[] {
  const all = verbs.flatMap((verb): AnyVerb[] =>
    verb === "write" && writesFiles ? [verb, "edit"] : [verb]
  );
  return movesFiles ? [...all, "move"] : all;
}

/** Returns the entries that a verb requires but `allow` lacks. */
export function missingAllowances(verb: AnyVerb, allow: Allowance[]): Allowance[] {
  return VERBS[verb].needs?.filter((entry) => !allow.includes(entry)) ?? [];
}

/** Returns the verbs of a provider type that an `allow` list permits. */
export function allowedVerbs(definition: ProviderDefinition, allow: Allowance[]): AnyVerb[] {
  return verbsOf(definition).filter((verb) => !missingAllowances(verb, allow).length);
}

/** Returns whether a verb can have side effects on this provider type, as a command can. */
export function hasEffects(verb: AnyVerb, { runsCommands }: ProviderDefinition): boolean {
  return !!VERBS[verb].changes || (verb === "query" && !!runsCommands);
}

/** Checks whether a call may join providers, without loading the SQL parser that can tell. */
export function mayJoin(verb: string, args: { from?: unknown; tables?: unknown }): boolean {
  return verb === "query" && (args.from === undefined || args.tables !== undefined);
}
