// Projects with plug-ins, and an npm registry on loopback.

import { cpSync } from "node:fs";
import { join } from "node:path";
import { denoCache } from "../../src/sandbox/locations.ts";
import { makeProject, writeFiles } from "./project.ts";
import { program, run, tempDir } from "./servers.ts";

/** Returns a Deno cache that has only the bundler, which installing Bridge has downloaded. */
export function emptyCache() {
  const cache = tempDir();
  cpSync(join(denoCache(), "dl"), join(cache, "dl"), { recursive: true });
  return cache;
}

/** Returns a Deno cache with which Bridge can run from source. */
export function cacheWithPackages() {
  const cache = emptyCache();
  Deno.symlinkSync(join(denoCache(), "npm"), join(cache, "npm"));
  return cache;
}

const cache = emptyCache();

/** Like `makeProject`, but bundles go to a temporary cache, and no package can be downloaded. */
export function pluginProject({ env, ...options }) {
  // The port is not one that a server can listen on.
  return makeProject({
    ...options,
    env: { DENO_DIR: cache, NPM_CONFIG_REGISTRY: "http://127.0.0.1:0", ...env },
  });
}

/** Returns the source of a plug-in. `provider` and `more` are the members of two object literals. */
export function pluginSource(provider, { top = "", more = "" } = {}) {
  return `import { BridgeError, defineProvider } from "@bridge/core";
${top}
export default defineProvider({
  type: "test",
  schemes: ["test"],
  verbs: ["ls", "read", "search", "describe", "query", "write", "delete"],
  paths: ["<name>"],
  resolve: (settings) => ({ settings }),
  open: (settings, context) => ({ ${provider} }),
  ${more}
});
`;
}

/** Returns the source of a plug-in that reads the files in one of the project's folders. */
export const fileReaderSource = (folder) =>
  pluginSource(
    `read({ path }) {
    const bytes = Deno.readFileSync(settings.root + "/" + path);
    const read = (start, length) => bytes.subarray(start, start + length);
    return { kind: "file", bytes: { size: bytes.length, read } };
  }`,
    { more: `resolve: (_, context) => ({ settings: { root: context.path("${folder}") } })` },
  );

export const pluginEntry = (folder, more) => ({
  type: "plugin",
  module: `./${folder}/mod.ts`,
  uri: "test://",
  ...more,
});

/** Serves packages. Each is a folder, or a map of file names to their content. */
export async function startRegistry(packages) {
  const known = new Map();
  for (const source of packages) {
    const work = tempDir();
    const folder = join(work, "package");
    if (typeof source === "string") cpSync(source, folder, { recursive: true });
    else writeFiles(folder, source);
    await run(program("tar"), ["czf", "package.tgz", "package"], { cwd: work });
    const manifest = JSON.parse(Deno.readTextFileSync(join(folder, "package.json")));
    known.set(manifest.name, { manifest, tarball: join(work, "package.tgz") });
  }
  const requests = [];
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, (request) => {
    const { pathname, origin } = new URL(request.url);
    requests.push(pathname);
    const [name, file] = decodeURIComponent(pathname.slice(1)).split("/-/");
    if (!known.has(name)) return new Response(null, { status: 404 });
    const { manifest, tarball } = known.get(name);
    if (file) return new Response(Deno.readFileSync(tarball));
    const dist = { tarball: `${origin}/${name}/-/package.tgz` };
    return Response.json({
      name,
      "dist-tags": { latest: manifest.version },
      versions: { [manifest.version]: { ...manifest, dist } },
    });
  });
  return {
    env: { NPM_CONFIG_REGISTRY: `http://127.0.0.1:${server.addr.port}` },
    requests,
    [Symbol.asyncDispose]: () => server.shutdown(),
  };
}
