// Bundles Bridge into a folder of code that needs nothing else, and starts quickly.

import { basename, join } from "node:path";
import { pathToFileURL } from "node:url";
import { BridgeError } from "../contract/errors.ts";
import { namesIn } from "../runtime/disk/paths.ts";
import { childMapName, FRONT_MAP } from "../sandbox/launch.ts";
import { type Installation, sourceFlags, sourceModule } from "../sandbox/locations.ts";
import { childMap, EMPTY_MODULE, frontMap, MANIFEST, manifestOf } from "./import_maps.ts";

const ENTRIES = ["launcher", "child", "pinned"];

/** Large dependencies. Each is bundled by itself, so that start-up pays for none of them. */
const LIBRARIES = [
  { name: "pg", path: "src/providers/postgres/pg_library", platform: "deno" },
  { name: "mysql2", path: "src/providers/mysql/mysql2_library", platform: "deno" },
  { name: "ssh2", path: "src/kit/ssh/ssh2_library", platform: "deno" },
  { name: "mcp", path: "src/server/mcp_library", platform: "browser" },
  // Not that module is bundled, but the thread, whose code becomes its text.
  {
    name: "parsers",
    path: "src/core/documents/parsers_library",
    thread: "src/content/documents/thread",
  },
];

const PDFJS = "src/content/documents/pdf/pdfjs_library";

// Optional add-ons, which the drivers do without.
const ADDONS = ["pg-native", "pg-cloudflare", "cpu-features", "*.node"];

/** Runs one of Deno's tools and gives its output. */
export async function deno(args: string[]): Promise<string> {
  // A process that may start only Deno may not pass these on.
  const env = Object.entries(Deno.env.toObject()).filter(([name]) => !/^(LD|DYLD)_/.test(name));
  const { success, stdout, stderr } = await new Deno.Command(Deno.execPath(), {
    args,
    clearEnv: true,
    env: { ...Object.fromEntries(env), NO_COLOR: "1", RUST_BACKTRACE: "0" },
  }).output();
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
  return deno(["bundle", ...sourceFlags(), ...args]);
}

/** The explorer page's script. */
export function buildPage(): Promise<string> {
  return bundle(["--minify", "--platform=browser", sourceModule("src/entries/explorer")]);
}

/** A module's code as a function's body, where there is no `import.meta`. */
async function asBody(path: string, flags: string[]): Promise<string> {
  const code = await bundle(["--minify", "--platform=browser", ...flags, sourceModule(path)]);
  return `"use strict";const process=void 0;${code.replaceAll("import.meta", "({})")}`;
}

/**
 * pdf.js is most of the parsers' code. As a part of the bundle, V8 would parse it for any document,
 * and again for a PDF. As a string, it is parsed once, and only for a PDF.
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
 * Writes a thread's code, and a module that gives it. At every start Deno reads each module that may
 * be imported, but no text.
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
  /** The files that it was made from. */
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
 * Bundles for a quick start. Node's `require` and `process` cost more than two empty runs of Deno,
 * so this bundles as for a browser, and leaves the libraries that need them outside.
 *
 * @returns each lazily loaded chunk's name, and the source files in it.
 */
async function bundleEntry(entry: string, folder: string): Promise<[string, string[]][]> {
  const work = await Deno.makeTempDir({ dir: folder });
  const [first, second] = [join(work, "1"), join(work, "2")];
  const main = `${entry}.js`;
  const libraries = LIBRARIES.map(({ path }) => basename(path));
  // The launcher opens no provider, so it gets no driver.
  const outside = entry === "launcher" ? [...libraries, "driver"] : libraries;

  // Splitting leaves the start-up code in dozens of chunks. Once every lazy part imports all of
  // it, a second pass makes it one.
  const isLazy = ({ name }: Chunk): boolean => name !== main && !name.startsWith("chunk-");
  const lazy = (await chunksOf(sourceModule(`src/entries/${entry}`), outside, first)).filter(
    isLazy,
  );
  for (const { name, code } of lazy) {
    await Deno.writeTextFile(join(first, name), `import"./${main}";${code}`);
  }
  const chunks = await chunksOf(join(first, main), outside, second);
  for (const { name, code } of chunks) {
    // A packed worker's text ends in a source map. On a last line, Deno would cut the chunk there.
    const whole = code.replace(/^\/\/# sourceMappingURL=data:[\w/;,+=]*/gm, "");
    // Libraries that probe for `process` find none.
    await Deno.writeTextFile(join(folder, name), `const process=void 0;${linkLibraries(whole)}`);
  }
  await Deno.remove(work, { recursive: true });
  const sourcesOf = new Map(lazy.map(({ name, sources }) => [name, sources]));
  return chunks.filter(isLazy).map(({ name, sources }) => [
    name,
    sources.flatMap((source) => sourcesOf.get(basename(source)) ?? []),
  ]);
}

/** The bundler leaves an outside module under its path in the source. `checkClosed` notices a miss. */
function linkLibraries(code: string): string {
  return LIBRARIES.reduce(
    (code, { name, path }) =>
      code.replace(new RegExp(`"[^"]*/${basename(path)}\\.[jt]s"`, "g"), `"./${name}.js"`),
    code,
  );
}

/**
 * Asks Deno for the module graph of a bundled entry.
 *
 * @throws unless every module is in the folder or built in, and every library is reached.
 */
export async function checkClosed(folder: string, entry: string): Promise<void> {
  const args = ["info", "--json", "--no-config", "--no-lock", "--no-remote", "--no-npm"];
  // Given a path, it would take the drive of Windows for a scheme.
  const href = pathToFileURL(join(folder, `${entry}.js`)).href;
  const { modules } = JSON.parse(await deno([...args, href])) as {
    modules: { specifier: string; error?: string }[];
  };
  const own = new Set(Array.from(Deno.readDirSync(folder), ({ name }) => name));
  const names = modules.map(({ specifier }) => basename(specifier));
  const problems = [
    ...modules.filter(({ specifier, error }, i) =>
      error || !(specifier.startsWith("node:") || own.has(names[i]!))
    ).map(({ specifier }) => `imports ${specifier}`),
    ...LIBRARIES.filter(({ name }) => !names.includes(`${name}.js`))
      .map(({ name }) => `does not import ${name}.js`),
  ];
  if (!problems.length) return;
  throw unexpected(`The bundle of ${entry} ${problems.join(", and ")}`);
}

/** Fills `folder` with code that runs by itself: a copy of the running bundle, or a new one. */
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
  // By itself first: Deno fetches its bundler on first use, and two such fetches collide.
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
    // As a module, so that a pinned command needs no permission to load it.
    write("page.js", `export default ${JSON.stringify(page)};\n`),
    write(EMPTY_MODULE, "export {};\n"),
    write("start.mjs", 'import { child } from "./child.js";\nchild();\n'),
  ]);
  await Promise.all(["child", "pinned"].map((entry) => checkClosed(folder, entry)));
  const manifest = manifestOf(chunks.flat());
  await write(MANIFEST, `${JSON.stringify(manifest, null, 2)}\n`);
  await write(FRONT_MAP, frontMap(manifest));
  for (const type of Object.keys(manifest.drivers)) {
    await write(childMapName(type), childMap(manifest, type));
  }
}
