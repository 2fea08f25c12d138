import { cpSync } from "node:fs";
import { join } from "node:path";
import { CHECKOUT } from "./installed.ts";
import { program, run, tempDir } from "./servers.ts";

/** Commits this working tree to a new repository, and clones it. */
export async function clone() {
  const [origin, folder] = [tempDir(), join(tempDir(), "bridge")];
  const git = (args, cwd) =>
    run(program("git"), ["-c", "user.name=test", "-c", "user.email=test@example.test", ...args], {
      cwd,
    });
  cpSync(CHECKOUT, origin, { recursive: true, filter: (path) => !/\/(\.git|dist)$/.test(path) });
  for (
    const args of [["init"], ["add", "."], ["commit", "-m", "test"], [
      "clone",
      `file://${origin}`,
      folder,
    ]]
  ) await git(args, origin);
  return folder;
}
