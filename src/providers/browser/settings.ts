// The resolved settings of a browser provider.

export interface BrowserSettings {
  /** `host:port` of the debugging port. */
  address: string;
  /** Normalized by `normalizeSite`. */
  sites: string[];
}
