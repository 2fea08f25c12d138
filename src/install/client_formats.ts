// Parses and edits the text of MCP clients' config files, keeping comments and layout.

import { isDeepStrictEqual } from "node:util";
import { applyEdits, type JSONPath, modify, parse, type ParseError } from "jsonc-parser";
import { parse as parseToml, TomlError } from "smol-toml";
import { isObject } from "../contract/json.ts";
import type { Json, JsonObject } from "../contract/values.ts";
import { orUndefined } from "../runtime/or_undefined.ts";
import { tomlTable } from "./client_entries.ts";

export interface ClientFormat {
  name: string;
  /** The text of a file without settings. */
  empty: string;
  parse(text: string): { value: unknown } | { errorLine: number };
  /**
   * Sets a server's entry, or removes it. Returns undefined if that would change anything else.
   */
  withEntry(text: string, keys: [string, string], entry?: JsonObject): string | undefined;
}

function lineEnding(text: string): string {
  return text.includes("\r\n") ? "\r\n" : "\n";
}

/** Sets or removes a value in a JSON text. */
export function withJsonValue(text: string, path: JSONPath, value?: Json): string {
  const indent = /^[ \t]+(?=")/m.exec(text)?.[0] ?? "  ";
  const formattingOptions = {
    insertSpaces: indent[0] === " ",
    tabSize: indent.length,
    eol: lineEnding(text),
  };
  return applyEdits(text, modify(text, path, value, { formattingOptions }));
}

const JSON_FORMAT: ClientFormat = {
  name: "JSON",
  empty: "{}\n",
  parse(text) {
    const errors: ParseError[] = [];
    const value = parse(text, errors, { allowTrailingComma: true });
    return errors[0]
      ? { errorLine: text.slice(0, errors[0].offset).split("\n").length }
      : { value };
  },
  withEntry: withJsonValue,
};

function tomlValue(text: string): Record<string, unknown> {
  return parseToml(text, { integersAsBigInt: "asNeeded" });
}

/** Removes the table at `keys` and its subtables. Comments after a table belong to the next one. */
function withoutTable(text: string, [parent, name]: [string, string]): string {
  const sections = text.split(/^(?=[ \t]*\[)/m).map((section) => {
    const header = orUndefined(() => tomlValue(/.*/.exec(section)![0]))?.[parent];
    if (!isObject(header) || !Object.hasOwn(header, name)) return section;
    const lines = section.split(/^/m);
    const rest = lines.slice(lines.findLastIndex((line) => /^\s*[^\s#]/.test(line)) + 1).join("");
    return rest.trimStart();
  });
  // `withEntry` puts a blank line before a table that it appends.
  return sections.at(-1) ? sections.join("") : sections.join("").replace(/(?<=\n)\r?\n$/, "");
}

/** Returns a TOML text's settings, with one server's entry apart from the others. */
function splitEntry(text: string, [parent, name]: [string, string]): [unknown, object] {
  const { [parent]: servers, ...settings } = tomlValue(text);
  const { [name]: entry, ...others } = Object(servers);
  return [entry, { settings, others }];
}

const TOML_FORMAT: ClientFormat = {
  name: "TOML",
  empty: "",
  parse(text) {
    try {
      return { value: tomlValue(text) };
    } catch (error) {
      if (error instanceof TomlError) return { errorLine: error.line };
      throw error;
    }
  },
  withEntry(text, keys, entry) {
    const rest = withoutTable(text, keys);
    const gap = !rest ? "" : rest.endsWith("\n") ? "\n" : "\n\n";
    const added = entry ? gap + tomlTable(keys, entry) : "";
    const edited = rest + added.replaceAll("\n", lineEnding(text));
    // The edit is wrong for a server in an inline table, or a header inside a multi-line string.
    const isRight = orUndefined(() => {
      const [written, others] = splitEntry(edited, keys);
      return !written === !entry && isDeepStrictEqual(others, splitEntry(text, keys)[1]);
    });
    return isRight ? edited : undefined;
  },
};

export function formatOf(client: string): ClientFormat {
  return client === "codex" ? TOML_FORMAT : JSON_FORMAT;
}
