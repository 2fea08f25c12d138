// The state shared by a github provider's verbs.

import type { Patterns } from "../../kit/files/exclude.ts";
import type { GithubApi } from "./api.ts";
import type { GithubSettings } from "./settings.ts";

export interface Repo {
  /** The provider's name. */
  from: string;
  api: GithubApi;
  settings: GithubSettings;
  /** Tests a path relative to the repository root, without the `code/` prefix. */
  isExcluded: Patterns;
}
