// The provider methods that only built-in types have. They are not part of the public interface.

import type { ChangeCall, Restorer } from "./journal.ts";
import type { DeleteRequest, Provider } from "./provider.ts";
import type { MoveResult } from "./values.ts";

/** `ifMatch` applies to the source, and `overwrite` to the destination. */
export interface MoveRequest extends DeleteRequest {
  to: string;
  overwrite: boolean;
}

export interface BuiltInProvider extends Provider, Partial<Restorer> {
  /** Called only if the type has `movesFiles`. */
  move?(request: MoveRequest, call: ChangeCall): Promise<MoveResult>;
}

/** The methods that change items. */
export type ChangeMethods = Required<
  Pick<BuiltInProvider, "write" | "delete" | "move" | "inspect" | "restore">
>;
