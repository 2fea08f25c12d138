// Measures the quality of ranked search over MCP, as nDCG@10 on a public test collection.
//
// The arguments are either one file in SQuAD's format, or TREC's documents, topics and judgements.

import { basename } from "node:path";
import { makeProject } from "../support/project.ts";
import { median, startMcp } from "./harness.ts";
import { row } from "./report.ts";

const DEPTH = 10;

/** Each paragraph is a document, and the only relevant one for its questions. */
function squadSet(file) {
  const paragraphs = JSON.parse(Deno.readTextFileSync(file)).data.flatMap((it) => it.paragraphs);
  return {
    documents: paragraphs.map(({ context }, i) => [`${i}`, context]),
    queries: paragraphs.flatMap(({ qas }, i) =>
      qas.map(({ question }) => ({ text: question, grades: new Map([[`${i}`, 1]]) }))
    ),
  };
}

function trecSet(...files) {
  const [documents, topics, qrels] = files.map((file) => Deno.readTextFileSync(file));
  const judgements = Map.groupBy(
    qrels.trim().split("\n").map((line) => line.trim().split(/\s+/)).filter((it) => it[3] > 0),
    ([topic]) => topic,
  );
  return {
    documents: [...documents.matchAll(/<DOCNO>\s*(\S+?)\s*<\/DOCNO>\s*([^]*?)<\/DOC>/g)]
      .map(([, id, text]) => [id, text]),
    queries: [...topics.matchAll(/<num>\D*(\d+)[^]*?<title>([^<]*)/g)]
      .filter(([, id]) => judgements.has(id))
      .map(([, id, text]) => ({
        text: text.trim(),
        grades: new Map(judgements.get(id).map(([, , document, grade]) => [document, +grade])),
      })),
  };
}

function gain(grades) {
  return grades.slice(0, DEPTH).reduce((sum, grade, i) => sum + grade / Math.log2(i + 2), 0);
}

if (![1, 3].includes(Deno.args.length)) {
  console.error("Usage: deno task bench:retrieval <squad.json> | <documents> <topics> <qrels>");
  Deno.exit(2);
}
const { documents, queries } = (Deno.args.length === 1 ? squadSet : trecSet)(...Deno.args);
const project = makeProject({
  providers: { set: { type: "filesystem", uri: "file://./set" } },
  files: Object.fromEntries(documents.map(([id, text]) => [`set/${id}.txt`, text])),
});
await using server = await startMcp((await project.pin()).command, ["serve"]);
const times = [];
let total = 0;
for (const { text, grades } of queries) {
  const start = performance.now();
  const reply = await server.tool("search", { from: "set", text, ranked: true })();
  times.push(performance.now() - start);
  const { hits } = JSON.parse(JSON.parse(reply).result.content[0].text);
  // A document counts once, at the rank of its best passage.
  const ids = new Set(hits.map(({ path }) => basename(path, ".txt")));
  total += gain([...ids].map((id) => grades.get(id) ?? 0)) /
    gain([...grades.values()].sort((a, b) => b - a));
}
row("Set", "Documents", "Queries", "nDCG@10", "Median time");
row(...Array(5).fill("---"));
row(
  basename(Deno.args[0]),
  documents.length,
  queries.length,
  (total / queries.length).toFixed(3),
  `${Math.round(median(times))} ms`,
);
