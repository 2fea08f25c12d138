// The settings of the http provider.

export interface HttpSettings {
  /** The API's base URL, without a trailing slash. */
  url: string;
  /** By name, in lower case. */
  headers: Record<string, string>;
  /** The allowed paths, relative to `url`. */
  paths: string[];
  /** A JSON Pointer to the next page's URL. */
  next?: string;
  openapi?: OpenApiSettings;
}

export interface OpenApiSettings {
  /** The canonical path of the document. */
  file: string;
  /** The document's key for each of `paths`. */
  keys: string[];
  /** Which of the document's paths are not allowed, and why. */
  warnings: string[];
}
