// Defines the resolved settings of an ssh provider.

import type { SshLogin } from "../../kit/ssh/login.ts";

export interface SshSettings {
  login: SshLogin;
  root: string;
  commands: Record<string, string>;
  exclude: string[];
  encoding?: string;
}
