// Checks Deno's version before Bridge is imported. It has no imports, so an old Deno can run it.

const MIN_VERSION = "2.9";

/** Exits with an error that names the required version, unless this Deno is recent enough. */
export function requireDenoVersion(): void {
  const found = Deno.version.deno;
  if (found.localeCompare(MIN_VERSION, "en", { numeric: true }) >= 0) return;
  const error = {
    code: "unsupported_operation",
    message: `Bridge needs Deno ${MIN_VERSION} or later, but this is Deno ${found}`,
    suggestion: 'Run "deno upgrade", or upgrade Deno with your package manager.',
  };
  console.error(JSON.stringify({ error }, null, 2));
  Deno.exit(1);
}
