// Measures searches of files.

import { makeTree, peakOf } from "../support/measure.ts";
import { program } from "../support/servers.ts";
import { alternate, command, startMcp } from "./harness.ts";
import { ceiling, compare } from "./report.ts";
import { HEADERS, pinned, project } from "./setup.ts";

export async function headers() {
  const ripgrep = (...args) => command(program("rg"), ["-i", ...args, HEADERS], { status: 1 });
  const searches = {
    "Regex search without a match": [["zz[0-9]+qq", "--regex"], ["zz[0-9]+qq"], 100],
    "Literal search without a match": [["unheard_of_name"], ["-F", "unheard_of_name"]],
  };
  for (const [work, [ours, theirs, mostMb]] of Object.entries(searches)) {
    const args = ["search", ...ours, "--from", "headers"];
    compare(
      `${work}, CLI`,
      "ripgrep",
      5,
      await alternate(20, command(pinned, args), ripgrep(...theirs)),
    );
    ceiling("Its peak memory", (await peakOf('"$@"', [pinned, ...args])).mb, mostMb, "MB");
  }
  const inHeaders = (...args) => ["search", ...args, "--from", "headers"];
  const questions = [
    "How do I set a timeout for receiving on a socket?",
    "define the size of an int type in a struct",
  ];
  for (const question of questions) {
    const ranked = inHeaders(question, "--ranked");
    compare(
      `Ranked search for "${question}", CLI`,
      "a literal search",
      3,
      await alternate(20, command(pinned, ranked), command(pinned, inHeaders("unheard_of_name"))),
    );
    ceiling("Its peak memory", (await peakOf('"$@"', [pinned, ...ranked])).mb, 250, "MB");
  }
  await using server = await startMcp(pinned, ["serve"]);
  let n = 0;
  const times = await alternate(
    30,
    () => server.tool("search", { from: "headers", text: `unheard_of_${++n}` })(),
    () => ripgrep("-F", `unheard_of_${n}`)(),
  );
  compare("A new literal search in a running `serve`", "ripgrep", 2, times);
}

export async function search() {
  for (const [count, rounds, target] of [[10_000, 15, 5], [100_000, 3]]) {
    const path = `tree${count}`;
    makeTree(project.path("data", path), count, 10_000);
    const args = ["search", "needle in haystack", "--from", "files", "--path", path];
    const ripgrep = command(program("rg"), ["-iF", args[1], project.path("data", path)], {
      status: 1,
    });
    const size = `${count.toLocaleString("en")} files, ${count / 100} MB`;
    compare(
      `Search without a match, ${size}`,
      "ripgrep",
      target,
      await alternate(rounds, command(pinned, args), ripgrep),
    );
    ceiling("Its peak memory", (await peakOf('"$@"', [pinned, ...args])).mb, undefined, "MB");
  }
}
