// Formats and parses the parts of a network address.

/** Formats an address as it appears in a grant, with brackets around an IPv6 host. */
export function hostPort(host: string, port: number | string): string {
  const name = host.includes(":") && !host.startsWith("[") ? `[${host}]` : host.toLowerCase();
  return `${name}:${port}`;
}

export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d{1,3}){3}|\[?::1\]?)$/i.test(host);
}

/** Decodes percent-escapes. Returns undefined if they are malformed. */
export function percentDecode(text: string): string | undefined {
  try {
    return decodeURIComponent(text);
  } catch {
    return undefined;
  }
}
