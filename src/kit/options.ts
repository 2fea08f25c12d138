// Schemas for the options in a provider's config entry.

import * as z from "zod/mini";
import { encodingName } from "../content/encoding.ts";
import { isLocale } from "../content/tables/meaning/locale.ts";
import type { OptionSchema } from "../contract/definition.ts";
import { once } from "../runtime/once.ts";
import { orUndefined } from "../runtime/or_undefined.ts";

// Error messages never quote the value, which may be a secret.

/** Makes an option optional. Its schema is built only when the option is present. */
export function optional<T>(make: () => OptionSchema<T>): OptionSchema<T | undefined> {
  const schema = once(make);
  return {
    "~standard": {
      validate: (value) => value === undefined ? { value } : schema()["~standard"].validate(value),
    },
  };
}

export const textOption: OptionSchema<string | undefined> = optional(() =>
  // Do not convert numbers to strings: YAML has already parsed 007 as 7.
  z.string("it must be a string; put it in quotes")
);

/** Accepts a list of strings, or one string with commas. */
export function listSchema(): z.ZodMiniType<string[]> {
  return z.pipe(
    z.union([z.string(), z.array(z.string())], "it must be a list of strings, such as [a, b]"),
    z.transform((value) =>
      Array.isArray(value) ? value : value.split(",").map((item) => item.trim())
    ),
  );
}

export const listOption: OptionSchema<string[] | undefined> = optional(listSchema);

export const switchOption: OptionSchema<boolean | undefined> = optional(() =>
  z.pipe(
    z.union([z.boolean(), z.enum(["true", "false"])], "it must be true or false"),
    z.transform((value) => String(value) === "true"),
  )
);

export const countOption: OptionSchema<number | undefined> = optional(() => {
  const message = "it must be a whole number, 0 or more";
  return z.pipe(
    z.union([z.number(), z.string()], message).check(
      z.refine((value) => /^\d{1,15}$/.test(String(value)), message),
    ),
    z.transform(Number),
  );
});

function isEncoding(label: string): boolean {
  return !!orUndefined(() => encodingName(label));
}

export const encodingOption: OptionSchema<string | undefined> = optional(() =>
  z.pipe(
    z.string("it must be a string").check(
      z.refine(isEncoding, "it must be an encoding name, such as windows-1252"),
    ),
    z.transform(encodingName),
  )
);

/** How the provider's files write numbers and dates. The core applies it, so no driver needs it. */
export const localeOption: OptionSchema<string | undefined> = optional(() =>
  z.string("it must be a string").check(
    z.refine(isLocale, "it must be a known BCP 47 tag, such as de-DE"),
  )
);
