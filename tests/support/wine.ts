// The Windows build of this Deno under Wine, and the `bridge` command installed with it.

import { createHash } from "node:crypto";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { CHECKOUT, sourceDigest } from "./installed.ts";
import { commandLine } from "./project.ts";
import { atEnd, program, run, startProcess, tempDir, untilReady } from "./servers.ts";

const SHIM = fileURLToPath(new URL("wine_shim.c", import.meta.url));
const WINE = "/usr/lib/wine/wine64";
const SERVER = "/usr/lib/wine/wineserver64";
const COMPILER = program("x86_64-w64-mingw32-gcc");

const home = join(CHECKOUT, "dist", "wine");
const prefix = join(home, "prefix");

/** Where `C:\<parts>` is on this machine. */
export const onC = (...parts) => join(prefix, "drive_c", ...parts);

const ENV = {
  HOME: home,
  LANG: "C.UTF-8",
  NO_COLOR: "1",
  WINEPREFIX: prefix,
  WINESERVER: SERVER,
  WINEDEBUG: "-all",
  WINEDLLOVERRIDES: "mscoree,mshtml=;winemenubuilder.exe=",
  WINEPATH: "C:\\deno;C:\\tools\\bin",
  DENO_DIR: "C:\\cache",
  DENO_INSTALL_ROOT: "C:\\tools",
  DENO_NO_UPDATE_CHECK: "1",
  // It determines the packages' folder in Deno's cache.
  ...Deno.env.has("NPM_CONFIG_REGISTRY") &&
    { NPM_CONFIG_REGISTRY: Deno.env.get("NPM_CONFIG_REGISTRY") },
};

const remove = (path) => Deno.remove(path, { recursive: true }).catch(() => {});

/** Runs `make` unless it has already run for these inputs. */
async function cached(name, inputs, make) {
  const stamp = join(home, `${name}.stamp`);
  const digest = createHash("sha256").update(inputs.join("\n")).digest("hex");
  if (await Deno.readTextFile(stamp).catch(() => "") === digest) return;
  await remove(stamp);
  await make();
  await Deno.writeTextFile(stamp, digest);
}

async function fromNpm(spec, file, to) {
  const cwd = tempDir();
  const archive = (await run("npm", ["pack", "--silent", spec], { cwd })).trim();
  await run("tar", ["-xf", archive], { cwd });
  await Deno.copyFile(join(cwd, "package", file), to);
}

/** Wine's services outlive the program that starts them, and would hold its pipes open. */
async function withoutPipes(...args) {
  const { child, output } = startProcess(WINE, args, { clearEnv: true, env: ENV });
  child.ref();
  if (!(await child.status).success) throw new Error(`wine ${args.join(" ")} failed:\n${output()}`);
}

/** Starts this prefix's wineserver. Interrupting it also stops its programs. */
async function startServer() {
  Deno.mkdirSync(prefix, { recursive: true });
  const options = { clearEnv: true, env: ENV };
  const isUp = () => run(SERVER, ["--kill=0"], options).then(() => true, () => false);
  // Whichever runs first in a new prefix chooses the server's folder, so they must not race.
  await isUp();
  const flags = ["--foreground", "--persistent"];
  await untilReady(startProcess(SERVER, flags, { ...options, signal: "SIGINT" }), isUp);
}

async function makePrefix() {
  await withoutPipes("wineboot", "--init");
  await withoutPipes("winecfg", "-v", "win10");
  const library = onC("windows", "system32", "bcryptprimitives.dll");
  await run(COMPILER, ["-shared", "-o", library, SHIM, "-ladvapi32"]);
  Deno.writeTextFileSync(onC("strict-locks"), "");
}

/** Everything is fetched from outside Wine, so that nothing in it needs the network. */
async function fetchDeno() {
  await remove(onC("cache"));
  Deno.mkdirSync(onC("deno"), { recursive: true });
  const options = { cwd: CHECKOUT, env: { DENO_DIR: onC("cache") } };
  await Promise.all([
    fromNpm(`@deno/win32-x64@${Deno.version.deno}`, "deno.exe", onC("deno", "deno.exe")),
    run(Deno.execPath(), ["install", "--frozen"], options),
  ]);
  // The first bundle downloads esbuild, which shows the version that this Deno needs.
  await run(Deno.execPath(), ["bundle", "src/contract/version.ts"], options);
  const folder = readdirSync(onC("cache", "dl")).find((name) => name.startsWith("esbuild-"));
  const to = onC("cache", "dl", folder, "esbuild-win32-x64.exe");
  await fromNpm(`@esbuild/win32-x64@${folder.split("-")[1]}`, "esbuild.exe", to);
  for (const name of readdirSync(onC("cache"))) {
    if (name.includes("cache_v2")) await remove(onC("cache", name));
  }
}

Deno.mkdirSync(home, { recursive: true });
const lock = Deno.openSync(`${home}.lock`, { create: true, write: true });
await lock.lock(true);
atEnd(() => lock.close());
await startServer();
const system = [await run(WINE, ["--version"], { env: ENV }), Deno.readTextFileSync(SHIM)];
await cached("prefix", system, makePrefix);
await withoutPipes("wineboot");
const runtime = [Deno.version.deno, Deno.readTextFileSync(join(CHECKOUT, "deno.lock"))];
await cached("deno", [...runtime, ENV.NPM_CONFIG_REGISTRY], fetchDeno);
await cached("bridge", [sourceDigest(), ...runtime], async () => {
  await remove(onC("tools"));
  await windows(["deno.exe"], CHECKOUT).ok("run", "-A", "--cached-only", "install.ts");
});
await remove(onC("projects"));

/** A Windows command line that starts with `words`, with `run`, `ok` and `fails`. */
export function windows(words, cwd) {
  const line = commandLine(WINE, { cwd, env: ENV });
  return {
    run: (...args) => line.run(...words, ...args),
    ok: (...args) => line.ok(...words, ...args),
    fails: (code, ...args) => line.fails(code, ...words, ...args),
    /** What an MCP client needs to start it. */
    server: (...args) => ({ command: WINE, args: [...words, ...args], env: ENV }),
  };
}
