// Bundles a plug-in and its npm dependencies into one module, without running any of its code.
//
// The `deno bundle` command would read any file that an import names. `Deno.bundle` checks
// permissions, so it runs in a process that can read only the plug-in's folder and its packages.

import { dirname, join, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import type { PluginSource } from "../../config/plugins.ts";
import { BridgeError, providerError } from "../../contract/errors.ts";
import { VERSION } from "../../contract/version.ts";
import { CORE_MODULE } from "../../kit/plugins/module.ts";
import { listFlags, permissionSetConfig } from "../../sandbox/flags.ts";
import { runDeno } from "../bundle.ts";
import { checkLinks, importsOf } from "./source_folder.ts";

const CORE = "@bridge/core";
const ENTRY = "entry.js";
const IMPORT_MAP = "imports.json";
const MAX_SECONDS = 120;

// It does not minify, because Deno's minifier drops some `using` declarations.
const BUNDLER = `const { errors, outputFiles } = await Deno.bundle({
  entrypoints: ["${ENTRY}"], platform: "deno", keepNames: true, write: false,
});
console.log(JSON.stringify({ error: errors[0], code: outputFiles?.[0]?.text() }));
`;

// CommonJS packages load Node's built-in modules with `require`, which is slow to set up.
const PRELUDE = 'const require=(await import("node:module")).createRequire(import.meta.url);\n';

interface BundlerError {
  text: string;
  location?: { file: string; line: number };
}

/** Returns the files of a project that imports the plug-in, by their paths from its folder. */
function projectFiles({ module, local }: PluginSource, set?: Record<string, unknown>): object {
  const entry = local ? pathToFileURL(local.file).href : module;
  const manifest = JSON.stringify({ name: CORE, version: VERSION, type: "module", main: "mod.js" });
  return {
    "bundler.js": BUNDLER,
    [ENTRY]: `export { default } from ${JSON.stringify(entry)};\n`,
    "deno.json": permissionSetConfig(set, { nodeModulesDir: "auto", links: ["./core"] }),
    // If these were in deno.json, Deno would also apply any deno.json above one of their targets.
    [IMPORT_MAP]: JSON.stringify({
      imports: { ...local && importsOf(local.folder), [CORE]: "./core/mod.js" },
    }),
    // A package gets this module whatever version it asks for, and also if it asks for none.
    "package.json": JSON.stringify({ overrides: { [CORE]: VERSION } }),
    ...Object.fromEntries(["core", `node_modules/${CORE}`].flatMap((folder) => [
      [`${folder}/package.json`, manifest],
      [`${folder}/mod.js`, CORE_MODULE],
    ])),
  };
}

function failure({ module }: PluginSource, error: BundlerError, work: string): BridgeError {
  const { text, location } = error;
  const where = location && location.file !== ENTRY
    ? ` (${resolve(work, location.file).replace(/.*\/node_modules\//, "")}:${location.line})`
    : "";
  const denied = /^Requires (?:read|import) access to "(.*)"/.exec(text)?.[1];
  if (denied) {
    return new BridgeError("sandbox_denied", `The plug-in ${module} imports ${denied}${where}`, {
      suggestion: "A plug-in may import only npm packages, and files from its own folder.",
    });
  }
  const missing = /^Could not find constraint '(.*?)'/.exec(text)?.[1];
  if (missing) {
    return providerError(
      `Cannot download npm:${missing} or one of its dependencies, for the plug-in ${module}`,
      `Check the version and your connection. "deno cache npm:${missing}" shows the cause.`,
    );
  }
  const problem = text.replace(/file:\/\/\S+/g, (url) => fileURLToPath(url));
  return providerError(
    `Cannot bundle the plug-in ${module}: ${problem}${where}`,
    /not a dependency|Could not resolve/.test(text)
      ? "Import a package as npm:name@version, or add it to imports in the plug-in's deno.json."
      : undefined,
  );
}

async function runBundler(
  { module }: PluginSource,
  work: string,
  permissions: string[],
): Promise<{ error?: BundlerError; code: string }> {
  const config = ["--config=deno.json", `--import-map=${IMPORT_MAP}`];
  // Deno runs no install script unless it is given --allow-scripts.
  const flags = ["--quiet", "--unstable-bundle", "--no-prompt", "--deny-import", ...permissions];
  const signal = AbortSignal.timeout(MAX_SECONDS * 1000);
  try {
    const args = ["run", ...config, ...flags, "bundler.js"];
    // The bundle names files by their paths from `cwd`, which keeps its digest stable.
    return JSON.parse(await runDeno(args, { cwd: work, signal }));
  } catch (error) {
    if (!signal.aborted) throw error;
    throw new BridgeError(
      "timeout",
      `Downloading and bundling the plug-in ${module} took over ${MAX_SECONDS} s`,
    );
  }
}

/** Returns the plug-in's code. It works in a temporary folder inside `parent`. */
export async function bundlePlugin(source: PluginSource, parent: string): Promise<string> {
  if (source.local) checkLinks(source.local.folder);
  const work = await Deno.realPath(await Deno.makeTempDir({ dir: parent, prefix: "build-" }));
  try {
    const { flags, set } = listFlags({
      read: [work, ...source.local ? [source.local.folder] : []],
    });
    for (const [name, text] of Object.entries(projectFiles(source, set))) {
      await Deno.mkdir(dirname(join(work, name)), { recursive: true });
      await Deno.writeTextFile(join(work, name), text);
    }
    const { error, code } = await runBundler(source, work, flags);
    if (error) throw failure(source, error, work);
    return /\brequire\b/.test(code) ? PRELUDE + code : code;
  } finally {
    await Deno.remove(work, { recursive: true });
  }
}
