// Entry point of the explorer page's script.

import { explorer } from "../web/explorer.ts";

explorer();
