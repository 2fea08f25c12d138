// Parses the text of a JSON cell.

import { parseExact } from "../../contract/json.ts";
import type { Json } from "../../contract/values.ts";

/** Parses JSON, or returns the text if it is nested too deeply or was stored without validation. */
export function jsonOrText(text: string): Json {
  try {
    return parseExact(text);
  } catch {
    return text;
  }
}
