// The verb `describe`, for one provider.

import { dataFormatByName, isMarkdown, kindByName } from "../../content/kinds.ts";
import type { DescribeArguments } from "../../contract/arguments.ts";
import type { JsonObject } from "../../contract/values.ts";
import type { VerbContext } from "../verb_context.ts";
import { paginateStructure, startOf } from "./page.ts";

export async function describe(context: VerbContext, args: DescribeArguments): Promise<JsonObject> {
  const request = { path: args.path ?? "", start: startOf(args), maxBytes: context.maxBytes };
  const structure = await context.provider.describe(request, context.call);
  const { entry_type, path } = structure;
  // A vault lists the headings of its notes itself.
  const more = entry_type === "file" && !structure.headings && typeof path === "string" &&
    (kindByName(path) ?? dataFormatByName(path) ?? isMarkdown(path)) &&
    await (await import("../documents/describe.ts")).describeDocument(context, path);
  return paginateStructure(more ? { ...structure, ...more } : structure, args, context.maxBytes);
}
