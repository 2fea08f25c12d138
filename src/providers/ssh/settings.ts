// Defines the resolved settings of an ssh provider.

import type { Login } from "../../kit/ssh/login.ts";

export interface SshSettings {
  login: Login;
  root: string;
  commands: Record<string, string>;
  exclude: string[];
  encoding?: string;
}
