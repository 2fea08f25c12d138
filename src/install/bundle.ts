// Bundles Bridge into a self-contained folder of code that starts quickly.

import { basename, join } from "node:path";
import { pathToFileURL } from "node:url";
import { BridgeError } from "../contract/errors.ts";
import { namesIn } from "../runtime/disk/paths.ts";
import { childMapName, FRONT_MAP } from "../sandbox/launch.ts";
import { type Installation, sourceFlags, sourceModule } from "../sandbox/locations.ts";
import { childMap, EMPTY_MODULE, frontMap, MANIFEST, manifestOf } from "./import_maps.ts";

const ENTRIES = ["launcher", "child", "pinned"];

/** Large dependencies. Each is bundled separately, so that none is loaded at startup. */
const LIBRARIES = [
  { name: "pg", path: "src/providers/postgres/pg_library", platform: "deno" },
  { name: "mysql2", path: "src/providers/mysql/mysql2_library", platform: "deno" },
  { name: "ssh2", path: "src/kit/ssh/ssh2_library", platform: "deno" },
  { name: "mcp", path: "src/server/mcp_library", platform: "browser" },
  // The thread is bundled in place of this module, which then exports the thread's code as text.
  {
    name: "parsers",
    path: "src/core/documents/parsers_library",
    thread: "src/content/documents/thread",
  },
];

const PDFJS = "src/content/documents/pdf/pdfjs_library";

// Optional add-ons that the drivers work without.
const ADDONS = ["pg-native", "pg-cloudflare", "cpu-features", "*.node"];

/** Runs a Deno subcommand and returns its stdout. */
export async function runDeno(
  args: string[],
  options?: { cwd: string; signal: AbortSignal },
): Promise<string> {
  // Deno refuses to pass these variables to a subprocess when --allow-run is restricted.
  const env = Object.entries(Deno.env.toObject()).filter(([name]) => !/^(LD|DYLD)_/.test(name));
  const { success, stdout, stderr } = await new Deno.Command(Deno.execPath(), {
    ...options,
    args,
    clearEnv: true,
    env: { ...Object.fromEntries(env), NO_COLOR: "1", RUST_BACKTRACE: "0" },
  }).output();
  options?.signal.throwIfAborted();
  const decoder = new TextDecoder();
  if (success) return decoder.decode(stdout);
  throw new BridgeError("io_error", `deno ${args[0]} failed: ${decoder.decode(stderr).trim()}`);
}

function unexpected(message: string): BridgeError {
  return new BridgeError("internal_error", message, {
    suggestion: "This version of Deno may bundle differently. Nothing was installed.",
  });
}

export function bundle(args: string[]): Promise<string> {
  return runDeno(["bundle", ...sourceFlags(), ...args]);
}

/** Bundles the explorer page's script. */
export function buildPage(): Promise<string> {
  return bundle(["--minify", "--platform=browser", sourceModule("src/entries/explorer")]);
}

/** Bundles a module for use as a function body, where `import.meta` is not available. */
async function asBody(path: string, flags: string[]): Promise<string> {
  const code = await bundle(["--minify", "--platform=browser", ...flags, sourceModule(path)]);
  return `"use strict";const process=void 0;${code.replaceAll("import.meta", "({})")}`;
}

/**
 * Bundles the parsers with pdf.js, which is most of their code, embedded as a string. As code, V8
 * would parse it for every document, and again for a PDF. As a string, it is parsed once, and only
 * for a PDF.
 */
async function withPdfjsAsString(path: string): Promise<string> {
  const name = basename(PDFJS);
  const [own, library] = await Promise.all([
    asBody(path, externals(modulePatterns(name))),
    asBody(PDFJS, ["--format=cjs"]),
  ]);
  const parts = own.split(new RegExp(`import\\("[^"]*/${name}\\.[jt]s"\\)`));
  if (parts.length !== 2) throw unexpected(`The parsers must import ${name} exactly once`);
  const text = JSON.stringify(`${library};return module.exports`);
  return parts.join(`(globalThis.${name}??=Function("module",${text})({}))`);
}

/**
 * Writes a thread's code as a text file, with a module that exports it. At startup Deno reads every
 * module that could be imported, but not text imports.
 */
async function bundleThread(path: string, folder: string, name: string): Promise<void> {
  await Deno.writeTextFile(join(folder, `${name}.txt`), await withPdfjsAsString(path));
  await Deno.writeTextFile(
    join(folder, `${name}.js`),
    `export const { default: bundled } = await import("./${name}.txt", { with: { type: "text" } });\n`,
  );
}

function modulePatterns(name: string): string[] {
  return [`*/${name}.ts`, `*/${name}.js`];
}

function externals(patterns: string[]): string[] {
  return patterns.map((pattern) => `--external=${pattern}`);
}

interface Chunk {
  name: string;
  code: string;
  /** The source files bundled into this chunk. */
  sources: string[];
}

/** Bundles a module into chunks: one for each lazy import, and shared ones named `chunk-*`. */
async function chunksOf(module: string, outside: string[], to: string): Promise<Chunk[]> {
  const patterns = ["node:*", ...outside.flatMap(modulePatterns)];
  const flags = ["--minify", "--code-splitting", "--platform=browser", "--sourcemap=external"];
  await bundle([...flags, `--outdir=${to}`, ...externals(patterns), module]);
  const read = (name: string): string => Deno.readTextFileSync(join(to, name));
  return namesIn(to).filter((name) => name.endsWith(".js"))
    .map((name) => ({ name, code: read(name), sources: JSON.parse(read(`${name}.map`)).sources }));
}

/**
 * Numbers the chunks in the order in which they are imported. The bundler's own names have a hash
 * of their sources' paths, which would make each build of the same source differ.
 */
function withStableNames(chunks: Chunk[], entry: string): Chunk[] {
  const byName = new Map(chunks.map((chunk) => [chunk.name, chunk]));
  const names = new Map([[`${entry}.js`, `${entry}.js`]]);
  const renamed: Chunk[] = [];
  // The loop also visits the names that it adds.
  for (const [old, name] of names) {
    const chunk = byName.get(old)!;
    const code = chunk.code.replace(/(?<="\.\/)[\w-]+\.js(?=")/g, (imported) => {
      if (byName.has(imported) && !names.has(imported)) {
        names.set(imported, `${imported.split("-")[0]}-${entry}-${names.size}.js`);
      }
      return names.get(imported) ?? imported;
    });
    renamed.push({ ...chunk, name, code });
  }
  return renamed;
}

/**
 * Bundles an entry point for fast startup. Loading Node's `require` and `process` takes longer than
 * two empty Deno runs, so this targets the browser and keeps the libraries that need them external.
 *
 * @returns each lazily loaded chunk's name, and the source files in it.
 */
async function bundleEntry(entry: string, folder: string): Promise<[string, string[]][]> {
  const work = await Deno.makeTempDir({ dir: folder });
  const [first, second] = [join(work, "1"), join(work, "2")];
  const main = `${entry}.js`;
  const libraries = LIBRARIES.map(({ path }) => basename(path));
  // The launcher never opens a provider, so it does not need the drivers.
  const outside = entry === "launcher" ? [...libraries, "driver"] : libraries;

  // Code splitting spreads the startup code over dozens of chunks. Making every lazy chunk import
  // the entry point lets a second pass merge them into one.
  const isLazy = ({ name }: Chunk): boolean => name !== main && !name.startsWith("chunk-");
  const lazy = (await chunksOf(sourceModule(`src/entries/${entry}`), outside, first))
    .filter(isLazy);
  for (const { name, code } of lazy) {
    await Deno.writeTextFile(join(first, name), `import"./${main}";${code}`);
  }
  const chunks = withStableNames(await chunksOf(join(first, main), outside, second), entry);
  for (const { name, code } of chunks) {
    // An embedded worker ends in a source map comment. On the last line, it would make Deno
    // truncate the chunk.
    const whole = code.replace(/^\/\/# sourceMappingURL=data:[\w/;,+=]*/gm, "");
    // Hide `process` from libraries that probe for it.
    await Deno.writeTextFile(join(folder, name), `const process=void 0;${linkLibraries(whole)}`);
  }
  await Deno.remove(work, { recursive: true });
  const sourcesOf = new Map(lazy.map(({ name, sources }) => [name, sources]));
  return chunks.filter(isLazy).map(({ name, sources }) => [
    name,
    sources.flatMap((source) => sourcesOf.get(basename(source)) ?? []),
  ]);
}

/**
 * Rewrites the source paths of external libraries to their bundles. `checkSelfContained` catches
 * any that are missed.
 */
function linkLibraries(code: string): string {
  return LIBRARIES.reduce(
    (code, { name, path }) =>
      code.replace(new RegExp(`"[^"]*/${basename(path)}\\.[jt]s"`, "g"), `"./${name}.js"`),
    code,
  );
}

/**
 * Checks that a bundled entry point is self-contained, using Deno's module graph.
 *
 * @throws unless every module is in the folder or built in, and every library is imported.
 */
export async function checkSelfContained(folder: string, entry: string): Promise<void> {
  const args = ["info", "--json", "--no-config", "--no-lock", "--no-remote", "--no-npm"];
  // Pass a URL, because `deno info` would parse a Windows drive letter as a scheme.
  const href = pathToFileURL(join(folder, `${entry}.js`)).href;
  const { modules } = JSON.parse(await runDeno([...args, href])) as {
    modules: { specifier: string; error?: string }[];
  };
  const own = namesIn(folder);
  const names = modules.map(({ specifier }) => basename(specifier));
  const problems = [
    ...modules.filter(({ specifier, error }, i) =>
      error || !(specifier.startsWith("node:") || own.includes(names[i]!))
    ).map(({ specifier }) => `imports ${specifier}`),
    ...LIBRARIES.filter(({ name }) => !names.includes(`${name}.js`))
      .map(({ name }) => `does not import ${name}.js`),
  ];
  if (!problems.length) return;
  throw unexpected(`The bundle of ${entry} ${problems.join(", and ")}`);
}

/** Writes a self-contained bundle to `folder`: a copy of the running one, or else a new build. */
export async function buildInto(folder: string, installation?: Installation): Promise<void> {
  await Deno.mkdir(folder, { recursive: true });
  if (installation) {
    for await (const { name } of Deno.readDir(installation.code)) {
      await Deno.copyFile(join(installation.code, name), join(folder, name));
    }
    return;
  }
  const write = (name: string, text: string): Promise<void> =>
    Deno.writeTextFile(join(folder, name), text);
  // Run one bundle first: Deno downloads its bundler on first use, and parallel downloads collide.
  const page = await buildPage();
  const [chunks] = await Promise.all([
    Promise.all(ENTRIES.map((entry) => bundleEntry(entry, folder))),
    ...LIBRARIES.map(({ name, path, platform, thread }) =>
      thread ? bundleThread(thread, folder, name) : bundle([
        "--minify",
        `--platform=${platform}`,
        `--output=${join(folder, `${name}.js`)}`,
        ...externals(ADDONS),
        sourceModule(path),
      ])
    ),
    // Stored as a module, so that a pinned command can load it without read permission.
    write("page.js", `export default ${JSON.stringify(page)};\n`),
    write(EMPTY_MODULE, "export {};\n"),
    write("start.mjs", 'import { child } from "./child.js";\nchild();\n'),
  ]);
  await Promise.all(["child", "pinned"].map((entry) => checkSelfContained(folder, entry)));
  const manifest = manifestOf(chunks.flat());
  await write(MANIFEST, `${JSON.stringify(manifest, null, 2)}\n`);
  await write(FRONT_MAP, frontMap(manifest));
  for (const type of Object.keys(manifest.drivers)) {
    await write(childMapName(type), childMap(manifest, type));
  }
}
