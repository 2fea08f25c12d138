// Errors about the content of a config file.

import { BridgeError } from "../contract/errors.ts";

export function configError(message: string, suggestion?: string): BridgeError {
  return new BridgeError("config_parse_error", message, { suggestion });
}
