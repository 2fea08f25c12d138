// Measures the obsidian provider on a generated vault: deno run -A tests/bench/vault.ts [notes]
import { serveStdio } from "../support/mcp.ts";
import { makeProject, writeFiles } from "../support/project.ts";
import { sleep, tempDir } from "../support/servers.ts";
import { startWordModel } from "../support/word_model.ts";

const NOTES = Number(Deno.args[0] ?? 10_000);
const from = "vault";

let seed = 1;
const random = () => (seed = seed * 48271 % 2147483647) / 2147483647;
const below = (n) => Math.floor(random() * n);
const times = (n, make) => Array.from({ length: n }, (_, i) => make(i));
// Zipf's law: the word of rank r is 1/r as frequent as the first.
const skewed = (list) => list[Math.floor(list.length ** random()) - 1];

const syllable = () => "bcdfghklmnprstvwz"[below(17)] + "aeiou"[below(5)];
const WORDS = times(60_000, (i) => times(i < 60 ? 1 + below(2) : 2 + below(3), syllable).join(""));
const TAGS = times(300, (i) => i % 3 ? WORDS[500 + i] : `${WORDS[100 + i % 7]}/${WORDS[500 + i]}`);
const NAMES = times(NOTES, (i) => `${WORDS[below(5000)]} ${WORDS[below(5000)]} ${i}`);
const pathOf = (i) => `vault/area ${i % 20}/topic ${i % 200}/${NAMES[i]}.md`;
const words = (n) => times(n, () => skewed(WORDS)).join(" ");

function paragraph() {
  const kind = below(12);
  if (kind === 0) return `## ${words(3)}`;
  if (kind === 1) return `\`\`\`js\n${words(8)}\n${words(8)}\n\`\`\``;
  if (kind === 2) return times(4, () => `- ${words(8)}`).join("\n");
  if (kind === 3) return `${words(30)} — café #${skewed(TAGS)}`;
  return `${words(25)}, [[${NAMES[below(NOTES)]}]]. ${words(30)}.`;
}

function note(i) {
  const frontmatter = `created: 2025-01-${10 + i % 18}\ntags:\n  - ${skewed(TAGS)}\nstatus: draft`;
  // Most notes are short, and a few are long.
  const body = times(2 + Math.floor(40 ** random()), paragraph).join("\n\n");
  return `---\n${frontmatter}\n---\n# ${NAMES[i]}\n\n${body}\n`;
}

async function timed(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

async function report(label, runs, work) {
  const all = [];
  for (let i = 0; i < runs; i++) all.push(await timed(() => work(i)));
  all.sort((a, b) => a - b);
  const [median, worst] = [all[runs >> 1], all.at(-1)].map((ms) => ms.toFixed(1).padStart(8));
  console.log(`${label.padEnd(42)} median ${median} ms   worst ${worst} ms   (${runs} runs)`);
}

const files = Object.fromEntries(times(NOTES, (i) => [pathOf(i), note(i)]));
await using model = startWordModel(768);
const project = makeProject({
  providers: { vault: { type: "obsidian", uri: "obsidian://./vault", embedding: model.embedding } },
  env: { XDG_CACHE_HOME: tempDir() },
  files,
});
const size = Object.values(files).reduce((sum, text) => sum + text.length, 0);
console.log(`${NOTES} notes, ${(size / 1e6).toFixed(1)} MB`);
await sleep(2000);

const QUERIES = {
  "a rare word": (i) => WORDS[3000 + i],
  "a word in most notes": (i) => WORDS[i % 10],
  "two words": (i) => `${WORDS[70 + i]} ${WORDS[200 + i]}`,
  "a phrase": (i) => `"${WORDS[70 + i]} ${WORDS[200 + i]}"`,
  "operators": (i) => `(${WORDS[70 + i]} OR ${WORDS[200 + i]}) -${WORDS[300 + i]} path:topic`,
  "a tag": (i) => `tag:${TAGS[i % 20]}`,
};
const cli = (...args) => project.ok(...args, "--from", from);
for (const [label, text] of Object.entries(QUERIES)) {
  await report(`CLI search, ${label}`, 3, (i) => cli("search", text(i)));
}
await report("CLI read by name", 3, (i) => cli("read", NAMES[i]));
await report("CLI describe of a note", 3, (i) => cli("describe", NAMES[i]));
await report("CLI describe of the root", 1, () => cli("describe"));

await using mcp = await serveStdio(project);
const ask = (verb, args) => mcp.call(verb, { from, fresh: true, ...args });
await report("serve: first search", 1, () => ask("search", { text: WORDS[2999] }));
const read = () => ask("read", { path: pathOf(0).slice("vault/".length) });
await report("serve: read while it indexes", 50, read);
await sleep(NOTES * 2); // The index is built in the background.
for (const [label, text] of Object.entries(QUERIES)) {
  await report(`serve: search, ${label}`, 41, (i) => ask("search", { text: text(i) }));
}
await report("serve: describe of a note", 41, (i) => ask("describe", { path: NAMES[i] }));
for (const [label, path] of [["edit", pathOf], ["new note", (i) => `vault/area 1/new ${i}.md`]]) {
  await report(`serve: ${label} until it is found`, 21, async (i) => {
    const text = `unheard${label.length}of${i}x`;
    writeFiles(project.dir, { [path(i)]: text });
    while (!(await ask("search", { text })).hits.length);
  });
}

const semanticSearch = (i) => ask("search", { text: words(6 + i % 3), semantic: true });
await report("serve: index for semantic search", 1, async () => {
  while ((await semanticSearch(0)).skipped?.some(({ reason }) => reason === "not_indexed"));
});
console.log(`${model.sent.splice(0).length} passages of ${model.size} dimensions`);
await report("serve: semantic search", 41, semanticSearch);
await report("serve: like a note", 21, (i) => ask("search", { like: NAMES[100 + i] }));
model.sent.length = 0;
await report("serve: semantic search after an edit", 11, async (i) => {
  // Several words, since some collide in the fake model.
  const text = times(8, (j) => `fresh${i}word${j}`).join(" ");
  writeFiles(project.dir, { [pathOf(500 + i)]: `${files[pathOf(500 + i)]}\n## New\n${text}\n` });
  for (let tries = 1;; tries++) {
    if ((await ask("search", { text, semantic: true })).hits[0].path.endsWith("#New")) return;
    if (tries === 100) throw new Error("The new section is not found");
  }
});
console.log(
  `${model.sent.filter((text) => text.includes("\n")).length} passages sent for 11 edits`,
);
await report("CLI semantic search", 3, () => cli("search", words(6), "--semantic"));
