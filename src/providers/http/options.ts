// Schemas for the keys of an http entry. Their messages never quote a header.

import * as z from "zod/mini";
import type { OptionSchema } from "../../contract/definition.ts";
import { listSchema, optional } from "../../kit/options.ts";
import { normalizePattern } from "./patterns.ts";

const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;

export const headersOption: OptionSchema<Record<string, string> | undefined> = optional(() => {
  const names = (headers: object): string[] => Object.keys(headers).map((it) => it.toLowerCase());
  return z.pipe(
    z.record(
      z.string(),
      z.string("each value must be a string; put it in quotes"),
      'it must map names to values, such as { X-Api-Key: "${API_KEY}" }',
    ).check(
      z.refine((it) => names(it).every((name) => HEADER_NAME.test(name)), "a name is malformed"),
      z.refine((it) => new Set(names(it)).size === names(it).length, "a name is repeated"),
      z.refine(
        (it) => !names(it).some((name) => name === "host" || name === "accept-encoding"),
        "Host and Accept-Encoding cannot be set",
      ),
    ),
    z.transform((headers) =>
      Object.fromEntries(
        Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value.trim()]),
      )
    ),
  );
});

export const pathsOption: OptionSchema<string[] | undefined> = optional(() =>
  z.pipe(
    listSchema().check(
      z.minLength(1, "it must list at least one path"),
      z.refine(
        (paths) => paths.every((path) => path && normalizePattern(path)),
        "each item must be a path below the URI, such as users, users/* or files/**, " +
          'without a query, ".." or ";". "**" may only be the last segment',
      ),
    ),
    z.transform((paths) => [...new Set(paths.map((path) => normalizePattern(path)!))]),
  )
);

export const nextOption: OptionSchema<string | undefined> = optional(() => {
  const message = "it must be a JSON Pointer, such as /paging/next";
  return z.string(message).check(z.startsWith("/", message));
});
