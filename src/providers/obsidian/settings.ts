// The settings of an obsidian provider.

import type { FolderSettings } from "../../kit/folder/settings.ts";
import type { Embedding } from "../../kit/vectors/embedding_option.ts";

export interface VaultSettings extends FolderSettings {
  embedding?: Embedding;
  /** The embedding cache folder. */
  cache?: string;
}
