// Measures the installed commands beside their peers. Arguments choose sections; by default all run.

import { cpus } from "node:os";
import { audit } from "./audit.ts";
import { cli, mcp, start } from "./calls.ts";
import { documents } from "./documents.ts";
import { memory } from "./memory.ts";
import { plugins } from "./plugins.ts";
import { protection } from "./protection.ts";
import { row } from "./report.ts";
import { rows, sorted } from "./rows.ts";
import { headers, search } from "./search.ts";
import { peers, postgres } from "./setup.ts";
import { tables } from "./tables.ts";

const SECTIONS = {
  cli,
  start,
  mcp,
  rows,
  sorted,
  protection,
  audit,
  plugins,
  headers,
  search,
  documents,
  tables,
  memory,
};

console.log(
  `${cpus().length} x ${cpus()[0].model}; Deno ${Deno.version.deno}; ${
    peers.versions.join("; ")
  }\n`,
);
row("Work", "Bridge", "Peer", "Ratio", "Target");
row(...Array(5).fill("---"));
for (const name of Deno.args.length ? Deno.args : Object.keys(SECTIONS)) await SECTIONS[name]();
await postgres.stop();
