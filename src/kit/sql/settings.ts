// The config keys that all SQL providers share.

import * as z from "zod/mini";
import type { OptionSchema, ProviderDefinition } from "../../contract/definition.ts";
import { BridgeError } from "../../contract/errors.ts";
import { countOption, listOption, listSchema, optional, textOption } from "../options.ts";

/** The patterns of the tables and columns to protect. */
export interface ProtectionRules {
  exclude: string[];
  hide: string[];
  mask: string[];
  maskKey?: string;
}

export interface SqlSettings {
  scanRows?: number;
  /** Set if there is at least one pattern. */
  protect?: ProtectionRules;
}

interface SqlOptions {
  scan_rows?: number;
  exclude?: string[];
  hide?: string[];
  mask?: string[];
  mask_key?: string;
}

const columnPatterns: OptionSchema<string[] | undefined> = optional(() =>
  listSchema().check(
    z.refine(
      (patterns) => patterns.every((pattern) => /.\.[^.]+$/s.test(pattern)),
      'each item must be <table>.<column>, such as staff.password or "*.email"',
    ),
  )
);

export const SQL_OPTIONS: { [Key in keyof Required<SqlOptions>]: OptionSchema<SqlOptions[Key]> } = {
  scan_rows: countOption,
  exclude: listOption,
  hide: columnPatterns,
  mask: columnPatterns,
  mask_key: textOption,
};

/** Checks whether a type is built on the SQL kit, rather than just having rows. */
export function isSqlDatabase({ options }: ProviderDefinition): boolean {
  return options?.hide === columnPatterns;
}

export const SQL_SECRETS = ["mask_key"];

export function sqlSettings(options: SqlOptions): SqlSettings {
  const { scan_rows: scanRows, exclude = [], hide = [], mask = [], mask_key: maskKey } = options;
  if (mask.length && !maskKey) {
    throw new BridgeError("config_parse_error", '"mask" requires "mask_key"', {
      suggestion: "Add mask_key: ${BRIDGE_MASK_KEY}, and set that variable to a long random value.",
    });
  }
  const isProtected = exclude.length + hide.length + mask.length > 0;
  return { scanRows, protect: isProtected ? { exclude, hide, mask, maskKey } : undefined };
}
