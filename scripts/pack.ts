// Builds dist/bridge-cli.tgz: an npm package with the prebuilt code and a dependency on Deno.

import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { VERSION } from "../src/contract/version.ts";
import { runDeno } from "../src/install/bundle.ts";
import { installCode, UNSAFE_VARIABLES } from "../src/install/command.ts";
import { entryModule, LAUNCHER_FLAGS } from "../src/install/install.ts";
import { namesIn } from "../src/runtime/disk/paths.ts";
import { isolationFlags } from "../src/sandbox/launch.ts";

const ROOT = fileURLToPath(new URL("..", import.meta.url));
const NAME = "bridge-cli";
const BIN = "bridge.cjs";

const MANIFEST = {
  name: NAME,
  version: VERSION,
  description: "Context for AI agents from files, databases and more, inside a sandbox",
  license: "MIT",
  type: "module",
  bin: { bridge: BIN },
  // The exact version, because the bin uses a module of it that is not a public interface.
  dependencies: { deno: Deno.version.deno },
};

interface NpmPackage {
  name: string;
  version: string;
  localPath: string;
}

/** Returns the licences of the packages that the code may contain, which minifying removes. */
async function thirdPartyLicenses(): Promise<string> {
  const config = `--config=${join(ROOT, "deno.json")}`;
  const info = JSON.parse(await runDeno(["info", "--json", config, join(ROOT, "install.ts")]));
  const packages = Object.values<NpmPackage>(info.npmPackages)
    .filter(({ name, localPath }) => !name.startsWith("@types/") && namesIn(localPath).length);
  return packages.map(({ name, version, localPath }) => {
    const read = (file: string): string => Deno.readTextFileSync(join(localPath, file)).trim();
    const texts = namesIn(localPath).filter((file) => /^(licen[cs]e|notice)/i.test(file)).map(read);
    const text = texts.join("\n\n") || `Licence: ${JSON.parse(read("package.json")).license}`;
    return `${name} ${version}\n\n${text}\n`;
  }).join(`\n${"-".repeat(80)}\n\n`);
}

async function writePackage(folder: string): Promise<void> {
  await Deno.mkdir(folder);
  const code = await installCode(folder);
  const inPackage = (name: string): string => `fileURLToPath(new URL("${name}", import.meta.url))`;
  const installation = `{ command: ${inPackage(BIN)}, code: ${inPackage(code)} }`;
  const launch = { flags: [...isolationFlags(), ...LAUNCHER_FLAGS], unset: UNSAFE_VARIABLES };
  const files = {
    "package.json": JSON.stringify(MANIFEST, null, 2),
    "launch.json": JSON.stringify(launch, null, 2),
    "main.mjs": 'import { fileURLToPath } from "node:url";\n' +
      entryModule("launcher", installation, code),
    "THIRD_PARTY_LICENSES": await thirdPartyLicenses(),
  };
  for (const [name, text] of Object.entries(files)) {
    await Deno.writeTextFile(join(folder, name), text);
  }
  await Deno.copyFile(join(ROOT, "scripts", "npm_bin.cjs"), join(folder, BIN));
  await Deno.copyFile(join(ROOT, "LICENSE"), join(folder, "LICENSE"));
}

const output = join(ROOT, "dist", `${NAME}.tgz`);
const work = await Deno.makeTempDir({ prefix: "bridge-pack-" });
try {
  await writePackage(join(work, "package"));
  const args = ["pack", "--silent", "./package"];
  const { success } = await new Deno.Command("npm", { args, cwd: work, stderr: "inherit" })
    .output();
  if (!success) throw new Error("npm pack failed");
  await Deno.mkdir(dirname(output), { recursive: true });
  await Deno.copyFile(join(work, `${NAME}-${VERSION}.tgz`), output);
  console.log(output);
} finally {
  await Deno.remove(work, { recursive: true });
}
