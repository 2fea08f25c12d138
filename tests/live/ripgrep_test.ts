// Compares search with ripgrep on a real source tree: the kernel's C headers.

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { allPages, execute, makeProject } from "../support/project.ts";
import { program } from "../support/servers.ts";

const from = "tree";
const root = "/usr/include/linux";

/** Runs ripgrep on the files that Bridge reads, including hidden files and links to files. */
async function ripgrep(cwd, ...args) {
  const flags = ["--no-config", "-i", "--hidden", "--follow", "--no-ignore-parent", "--json"];
  const { stdout, stderr } = await execute(program("rg"), [...flags, ...args, "."], { cwd });
  assert.doesNotMatch(stderr, /regex parse error/);
  return stdout.split("\n").filter(Boolean).map((line) => JSON.parse(line))
    .filter(({ type }) => type === "match").map(({ data }) => ({
      place: `${data.path.text.slice(2)}:${data.line_number}`,
      text: data.lines.text ?? "",
    }));
}

/** Builds searches from the tree's own lines, so that most of them find something. */
async function searchesFrom(lines) {
  const picks = await fc.sample(fc.tuple(fc.nat(lines.length - 1), fc.nat(40)), {
    seed: 12,
    numRuns: 24,
  });
  return picks.flatMap(([index, at], i) => {
    const line = lines[index].text.trim();
    const words = line.match(/[\p{L}_]{4,}/gu) ?? ["none"];
    const [word, other] = [words[at % words.length], words.at(-1)];
    const expressions = [
      String.raw`\b${word}\b`,
      String.raw`${word.slice(0, 3)}\w+${word.slice(-1)}\W`,
      `^.*${word}.*[;,)]$`,
      `(${word}|${other})[[:space:][:punct:]]{2}`,
      String.raw`\B${word.slice(1)}[^\w\s]`,
      String.raw`${word}\s*\S+[0-9]`,
    ];
    const literal = [...line].slice(at % 8, at % 8 + 12).join("");
    return [{ text: literal }, { text: expressions[i % expressions.length], regex: true }];
  });
}

Deno.test("search finds the same lines as ripgrep, or reports the file as skipped", async () => {
  const project = makeProject({
    providers: { tree: { type: "filesystem", uri: `file://${root}` } },
  });
  await using bridge = await project.open();
  const sample = (pattern) => ripgrep(root, "--sort=path", "-e", pattern);
  const searches = [
    ...await searchesFrom(await sample("[a-z]{8}.{12}")),
    ...(await searchesFrom(await sample(String.raw`[a-z]{2}[\p{L}&&[^\x00-\x7f]][a-z].{8}`))).slice(
      0,
      12,
    ),
  ];
  let compared = 0;
  for (const search of searches) {
    const pages = await allPages(bridge.search, { from, ...search, limit: 5000 });
    const found = pages.flatMap(({ hits }) => hits.map(({ path, line }) => `${path}:${line}`));
    const named = pages.flatMap(({ skipped = [] }) => skipped.flatMap(({ examples }) => examples));
    const forms = search.regex
      ? [search.text]
      : ["NFC", "NFD"].map((f) => search.text.normalize(f));
    // Bridge also finds the other Unicode spelling of a literal's accents.
    const theirs = await ripgrep(
      root,
      ...search.regex ? [] : ["-F"],
      ...forms.flatMap((t) => ["-e", t]),
    );
    const unnamed = (places) =>
      places.filter((place) => !named.some((path) => place.startsWith(`${path}:`))).sort();
    assert.deepEqual(unnamed(found), unnamed(theirs.map(({ place }) => place)), search.text);
    compared += found.length;
  }
  assert.ok(compared > 1000);
});

Deno.test("count with exclude gives the same counts as ripgrep, in one call", async () => {
  const project = makeProject({
    providers: { tree: { type: "filesystem", uri: `file://${root}` } },
  });
  const exclude = ["netfilter*/", "*_ioctl.h", "/usb"];
  for (const name of ["__be32", "sockaddr", "TIMEOUT"]) {
    const ours = await project.ok("search", name, "--count", "--exclude", exclude.join());
    const flags = ["--no-config", "-ci", "--follow", ...exclude.map((it) => `--glob=!${it}`)];
    const { stdout } = await execute(program("rg"), [...flags, name, "."], { cwd: root });
    assert.ok(ours.hits.length > 20 && !ours.next_cursor);
    assert.deepEqual(
      ours.hits.map(({ path, count }) => `./${path}:${count}`).sort(),
      stdout.trim().split("\n").sort(),
    );
  }
});
