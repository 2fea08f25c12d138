// Measures what the audit log adds to a call, and how the time of `log` depends on its size.

import { newId } from "../../src/core/audit/record.ts";
import { audited, FILES } from "../support/audit.ts";
import { makeProject } from "../support/project.ts";
import { alternate, command, startMcp } from "./harness.ts";
import { compare } from "./report.ts";

const CALLS_A_DAY = 20_000;
const DAY_MS = 86_400_000;

/** Returns a project whose log has calls at even intervals over the last `days`. */
async function withRecords(days) {
  const project = audited();
  await project.ok("ls", "--from", "files");
  const sample = JSON.parse(project.rawLog());
  const now = Date.now();
  const records = Array.from({ length: days * CALLS_A_DAY }, (_, i) => {
    const time = Math.round(now - days * DAY_MS + i * DAY_MS / CALLS_A_DAY);
    return { ...sample, id: newId(time), time: new Date(time).toISOString() };
  });
  for (const [date, some] of Map.groupBy(records, ({ time }) => time.slice(0, 10))) {
    const lines = some.map((record) => `${JSON.stringify(record)}\n`).join("");
    Deno.writeTextFileSync(project.path(`.bridge/calls-${date}.jsonl`), lines);
  }
  return project;
}

export async function audit() {
  const options = { providers: { files: FILES }, files: { "data/a.txt": "x".repeat(4096) } };
  const commands = [];
  for (const [name, project] of [["audited", audited(options)], ["plain", makeProject(options)]]) {
    commands.push((await project.pin("--name", `bench-${name}`)).command);
  }
  await using on = await startMcp(commands[0], ["serve"]);
  await using off = await startMcp(commands[1], ["serve"]);
  const overMcp = (tool, args) => [on, off].map((server) => server.tool(tool, args));
  const write = { path: "a.txt", content: "y".repeat(4096), overwrite: true };
  const read = ["read", "a.txt", "--from", "files"];
  for (
    const [work, rounds, works] of [
      ["MCP read of a 4 KB file, audited", 5000, overMcp("read", { path: "a.txt" })],
      ["MCP overwrite of that file, audited", 300, overMcp("write", write)],
      ["CLI read of that file, audited", 40, commands.map((path) => command(path, read))],
    ]
  ) compare(work, "without", undefined, await alternate(rounds, ...works));

  const logs = [await withRecords(30), await withRecords(1)]
    .map((project) => command(project.command, ["log", "--since", "1h"], { cwd: project.dir }));
  compare(
    "`log --since 1h`, with 30 days of records",
    "with one day",
    undefined,
    await alternate(30, ...logs),
  );
}
