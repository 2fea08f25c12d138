// Prints results and errors, and exits with the matching code.

import { stepCommand } from "../contract/actions.ts";
import { outcomeOf } from "../contract/error_table.ts";
import type { ErrorDocument } from "../contract/errors.ts";
import { publicError } from "../contract/failure.ts";
import { jsonPieces } from "../core/answer_json.ts";
import { type Output, print } from "../sandbox/stdio.ts";
import { onStrayError } from "../sandbox/stray_errors.ts";
import { unicodeEscape } from "./escape.ts";

export interface Style {
  robot: boolean;
  table: boolean;
  quiet: boolean;
  /** The words that replace `bridge` in an error's actions. */
  command: string[];
  /** Start time of the process that the user ran, in milliseconds since the epoch. */
  started: number;
}

function usesColour(output: Output): boolean {
  return !Deno.noColor && output.isTerminal();
}

const TOKEN = /("[^"\\]*(?:\\.[^"\\]*)*")(:)?|-?\d[\d.eE+-]*|true|false|null/g;
// Output this large is not read by eye, so colouring it is not worth the time.
const MAX_COLOURED_CHARS = 1024 * 1024;

/** Escapes the control characters that JSON leaves as they are but terminals interpret. */
function escapeJsonControls(json: string): string {
  return json.replace(/[\u007f-\u009f\u202a-\u202e\u2066-\u2069]/g, unicodeEscape);
}

function toJson(value: unknown, output: Output, { robot }: Style): string {
  let text = `${JSON.stringify(value, null, robot ? 0 : 2)}\n`;
  if (!output.isTerminal()) return text;
  text = escapeJsonControls(text);
  if (robot || !usesColour(output) || text.length > MAX_COLOURED_CHARS) return text;
  return text.replace(
    TOKEN,
    (token, string, colon) =>
      colon ? `\x1b[36m${string}\x1b[0m:` : `\x1b[${string ? 32 : 33}m${token}\x1b[0m`,
  );
}

export function printWarning(warning: object): Promise<void> {
  return print(Deno.stderr, `${JSON.stringify({ warning })}\n`);
}

export async function printResult(command: string, result: object, style: Style): Promise<void> {
  const { entries, skipped, notice, next_cursor, metadata } = result as {
    entries?: object;
    skipped?: object;
    notice?: string;
    next_cursor?: string;
    metadata?: { next_cursor?: string };
  };
  const data = command === "ls" ? entries! : result;
  const cursor = next_cursor ?? metadata?.next_cursor;
  if (style.robot) {
    const meta = {
      elapsed_ms: Math.max(0, Math.round(Date.now() - style.started)),
      next_cursor: cursor,
      ...command === "ls" && { skipped, notice },
    };
    const pieces = [
      '{"ok":true,"data":',
      ...jsonPieces(data),
      `,"meta":${JSON.stringify(meta)}}\n`,
    ];
    const isTerminal = Deno.stdout.isTerminal();
    for (const piece of pieces) {
      await print(Deno.stdout, isTerminal ? escapeJsonControls(piece) : piece);
    }
    return;
  }
  if (style.table) {
    const { tableView } = await import("./table.ts");
    const width = Deno.stdout.isTerminal() ? Deno.consoleSize().columns || Infinity : Infinity;
    return await print(
      Deno.stdout,
      tableView(command, result, { width, colour: usesColour(Deno.stdout) }),
    );
  }
  await print(Deno.stdout, toJson(data, Deno.stdout, style));
  // `ls` prints a bare array, so its cursor, skipped items and notice go to stderr.
  if (command === "ls" && (cursor || skipped || notice)) {
    const code = cursor ? "truncated" : skipped ? "skipped" : "notice";
    await printWarning({ code, next_cursor: cursor, skipped, notice });
  }
}

function errorAsText({ message, suggestion, actions = [] }: ErrorDocument): string {
  const lines = [
    message.replace(/[^.?]$/, "$&."),
    suggestion ?? [],
    actions.map((action) => `Try: ${action}`),
  ];
  return lines.flat().map((line) =>
    `${line.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, unicodeEscape)}\n`
  ).join("");
}

/** Prints an error to stderr, and returns its exit code. */
async function printError(thrown: unknown, style: Style): Promise<number> {
  const failure = publicError(thrown);
  const error = failure.toJSON();
  error.actions &&= failure.steps?.map((step) => stepCommand(step, style.command)) ?? error.actions;
  const isHumanReadable = style.table && !style.robot && Deno.stderr.isTerminal();
  await print(
    Deno.stderr,
    isHumanReadable
      ? errorAsText(error)
      : toJson(style.robot ? { ok: false, error } : { error }, Deno.stderr, style),
  ).catch(() => {});
  const { exit, robot_exit } = outcomeOf(error);
  return style.robot ? robot_exit : exit;
}

/** Runs `work` and exits. Any error, even an uncaught one, is printed and sets the exit code. */
export async function exitWith(style: Style, work: () => Promise<number | void>): Promise<never> {
  const fail = async (error: unknown): Promise<never> => Deno.exit(await printError(error, style));
  onStrayError(fail);
  return await work().then((code) => Deno.exit(code ?? 0), fail);
}
