// What every verb of a github provider works with.

import type { Patterns } from "../../kit/files/exclude.ts";
import type { GithubApi } from "./api.ts";
import type { GithubSettings } from "./settings.ts";

/** What each part of the driver works with. */
export interface Repo {
  /** The provider's name. */
  from: string;
  api: GithubApi;
  settings: GithubSettings;
  /** Takes paths from the repository's root, without `code/`. */
  hides: Patterns;
}
