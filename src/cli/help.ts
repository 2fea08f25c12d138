// Generates the `--help` text.

import type { Parameter } from "../core/verbs.ts";
import {
  type Command,
  COMMANDS,
  flagOf,
  flagsOf,
  GLOBAL,
  isVariadic,
  SHORT_FLAGS,
} from "./commands.ts";

type Row = [string, string];

function section(title: string, rows: Row[]): string {
  const width = Math.max(...rows.map(([left]) => left.length));
  return rows.length
    ? `\n${title}:\n${rows.map(([left, right]) => `  ${left.padEnd(width)}  ${right}\n`).join("")}`
    : "";
}

function flagRow([name, { syntax, choices, help }]: [string, Parameter]): Row {
  const kinds = { text: "text", number: "n", list: "a,b", repeated: "text", json: "json" };
  const brief = choices && choices.join("|").length < 30 ? choices.join("|") : undefined;
  const value = syntax === "switch" ? "" : ` <${brief ?? kinds[syntax]}>`;
  const short = SHORT_FLAGS[name] ? `-${SHORT_FLAGS[name]}, ` : "";
  return [`${short}${flagOf(name)}${value}`, syntax === "repeated" ? `${help} (repeatable)` : help];
}

export function usage(name: string, command: Command): string {
  const { positional, parameters } = command;
  const word = isVariadic(command) ? `${positional}...` : positional;
  const main = positional && (parameters[positional]!.required ? `<${word}>` : `[${word}]`);
  const required = flagsOf(command).filter(([, { required }]) => required).map(([key]) =>
    `${flagOf(key)} <text>`
  );
  return [name, main, ...required].filter(Boolean).join(" ");
}

export function help(program: string, topic?: string): string {
  const globals = section("Global options", Object.entries(GLOBAL).map(flagRow));
  const command = topic && COMMANDS[topic];
  if (!command) {
    const rows = Object.entries(COMMANDS).map(([name, { summary }]): Row => [name, summary]);
    return `Context for AI agents from files, databases and more, inside a sandbox.\n\n` +
      `Usage: ${program} <command> [options]\n${section("Commands", rows)}${globals}\n` +
      `Run "${program} <command> --help" for a command's options.\n`;
  }
  const main = command.positional && command.parameters[command.positional]!;
  return `${command.summary}.\n\nUsage: ${program} ${usage(topic, command)} [options]\n` +
    section(
      "Arguments",
      main ? [[command.positional!, main.choices?.join(", ") ?? main.help]] : [],
    ) +
    section("Options", flagsOf(command).map(flagRow)) + globals +
    `\nExamples:\n${command.examples.map((example) => `  ${program} ${example}\n`).join("")}`;
}
