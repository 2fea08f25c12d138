// Opens a filesystem provider, which is the kit's local folder with no additions.

import type { OpenContext } from "../../contract/definition.ts";
import type { Provider } from "../../contract/provider.ts";
import { openFolder } from "../../kit/folder/open.ts";
import type { FolderSettings } from "../../kit/folder/settings.ts";

export function openFilesystem(settings: FolderSettings, context: OpenContext): Provider {
  return openFolder(settings, context, "filesystem").provider;
}
