// Measures PDF and CSV files.

import { deflateSync } from "node:zlib";
import { pdf, textAt } from "../support/documents.ts";
import { peakOf } from "../support/measure.ts";
import { writeFiles } from "../support/project.ts";
import { program } from "../support/servers.ts";
import { alternate, command, startMcp } from "./harness.ts";
import { ceiling, compare } from "./report.ts";
import { pinned, project } from "./setup.ts";

export async function documents() {
  const line = (n) =>
    `Clause ${n}: the supplier delivers each order to the warehouse, where staff count the stock and`;
  const page = (p) =>
    deflateSync(
      Array.from({ length: 50 }, (_, i) => textAt(60, 60 + i * 13, line(p * 50 + i))).join(""),
    );
  const pages = (count, first = 0) => pdf(Array.from({ length: count }, (_, p) => page(first + p)));
  const hundred = Array.from({ length: 100 }, (_, i) => [`docs/${i}.pdf`, pages(10, i)]);
  const rows = Array.from(
    { length: 20_000 },
    (_, i) => `${i},User ${i},"Lisbon, PT",${i * 0.25},2026-01-01\n`,
  ).join("");
  const header = "id,name,city,total,day\n";
  writeFiles(project.path("data"), {
    "long.pdf": pages(400),
    "small.csv": header + rows.slice(0, rows.indexOf("\n200,") + 1),
    "large.csv": header,
    ...Object.fromEntries(hundred),
  });
  for (let size = 0; size < 1e9; size += rows.length) {
    Deno.writeTextFileSync(project.path("data/large.csv"), rows, { append: true });
  }
  const view = (
    path,
    view,
    ...more
  ) => ["read", path, "--from", "files", "--view", view, ...more];
  const poppler = command(program("pdftotext"), [project.path("data/long.pdf"), "-"]);
  compare(
    "Text of a 400-page PDF",
    "`pdftotext`",
    undefined,
    await alternate(5, command(pinned, view("long.pdf", "text")), poppler),
  );
  const firstPages = ["large.csv", "small.csv"].map((path) => command(pinned, view(path, "rows")));
  compare(
    "First page of a 1 GB CSV file",
    "of 200 rows",
    undefined,
    await alternate(20, ...firstPages),
  );
  const count = await peakOf('"$@"', [
    pinned,
    ...view("large.csv", "rows", "--count", "--timeout", "300"),
  ]);
  if (count.code) throw new Error(count.stderr);
  ceiling("Its `count`", count.ms, undefined, "ms");
  ceiling("The peak memory of that", count.mb, 200, "MB");
  await using server = await startMcp(pinned, ["serve"]);
  let copies = 0;
  async function readCopy() {
    const path = `copy${copies++}.pdf`;
    Deno.copyFileSync(project.path("data/long.pdf"), project.path("data", path));
    await server.tool("read", { from: "files", path, view: "text", max_bytes: 4e6 })();
  }
  compare(
    "A 400-page PDF, new to a running `serve`",
    "`pdftotext`",
    undefined,
    await alternate(5, readCopy, poppler),
  );
  const search = server.tool("search", { from: "files", path: "docs", text: "needle" });
  const start = performance.now();
  if ((await search()).includes("next_cursor")) throw new Error("The first search did not end");
  const first = performance.now() - start;
  compare("`serve`: a repeated search of 100 PDFs", "the first", undefined, [
    ...await alternate(10, search),
    first,
  ]);
}
