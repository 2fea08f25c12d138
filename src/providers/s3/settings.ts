// The resolved settings of an s3 provider.

import type { Credentials } from "./credentials.ts";

export interface S3Settings {
  /** The bucket's URL. */
  base: string;
  /** Empty, or ends with a slash. */
  prefix: string;
  region: string;
  /** If omitted, requests are anonymous. */
  credentials?: Credentials;
  exclude: string[];
  encoding?: string;
}
