// Measures a call through a plug-in beside the same call through a built-in provider.

import { fileReaderSource, pluginEntry } from "../support/plugins.ts";
import { makeProject } from "../support/project.ts";
import { alternate, command, startMcp } from "./harness.ts";
import { compare } from "./report.ts";

export async function plugins() {
  const project = makeProject({
    files: { "p/mod.ts": fileReaderSource("data"), "data/a.txt": "x".repeat(4096) },
    providers: {
      plugin: pluginEntry("p", { grant: { read: ["data"] } }),
      files: { type: "filesystem", uri: "file://./data" },
    },
  });
  const pinned = (await project.pin("--name", "bench-plugins")).command;
  await using server = await startMcp(pinned, ["serve"]);
  const both = (work) => ["plugin", "files"].map(work);
  const reading = (path) =>
    both((from) => command(path, ["read", "a.txt", "--from", from], { cwd: project.dir }));
  for (
    const [work, rounds, works] of [
      [
        "MCP read of a 4 KB file",
        5000,
        both((from) => server.tool("read", { from, path: "a.txt" })),
      ],
      ["CLI read of that file, with `bridge`", 40, reading(project.command)],
      ["The same, pinned", 40, reading(pinned)],
    ]
  ) compare(`${work}, plug-in`, "built-in", undefined, await alternate(rounds, ...works));
}
