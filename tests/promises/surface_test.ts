// Every command, flag, tool, argument and route of each release is still there.

import assert from "node:assert/strict";
import { docx, paragraph } from "../support/documents.ts";
import { REVISIONS, serveHttp, serveStdio } from "../support/mcp.ts";
import { makeProject } from "../support/project.ts";
import { losses, RELEASES, V1, V2 } from "../support/released.ts";
import { withRelease } from "./compare.ts";

const providers = {
  files: { type: "filesystem", uri: "file://./docs", allow: ["write", "delete"] },
  db: { type: "sqlite", uri: "sqlite://./docs/empty.db", allow: ["query"] },
};
const files = {
  "docs/a": "text",
  "docs/empty.db": "",
  "docs/sub/a b.docx": docx(paragraph("Hello")),
  "docs/sub/bytes.bin": [0, 1, 255],
};
const now = makeProject({ providers, files });

const fromBoth = (release, work, project = now) =>
  Promise.all([withRelease(release, project).old, project].map(work));
const always = () => true;
const byName = (tools) => Object.fromEntries(tools.map((tool) => [tool.name, tool]));

for (const release of RELEASES) {
  Deno.test(`${release.version}: all that robot-docs promised holds, and no command requires more`, async () => {
    const [then, today] = await fromBoth(release, (bridge) => bridge.ok("robot-docs"));
    const { version: _, workflows: __, ...promised } = then;
    const required = ({ argument, flags }) =>
      Object.entries({ argument, ...flags }).filter(([, it]) => it?.required).map(([name]) => name);
    // These are prose. The envelopes that they describe are compared in answers_test.ts.
    for (const key of ["success", "failure", "paging"]) delete promised.activation[key];
    for (const command of Object.values(promised.commands)) delete command.examples;
    assert.deepEqual(losses(promised, today, always), []);
    for (const [name, command] of Object.entries(then.commands)) {
      assert.deepEqual(required(today.commands[name]), required(command), name);
    }
  });
}

/**
 * The tools of 0.1.0 without what some clients refuse in a schema, and without the arguments of vector stores,
 * since the fixture has none. The server still takes them all, as the last test here shows.
 */
function portable(tools) {
  const dropped = ["minimum", "anyOf", "vector", "like"];
  const keep = (key, value) => key === "params" ? {} : dropped.includes(key) ? undefined : value;
  return JSON.parse(JSON.stringify(tools, keep));
}

const promisedBy = (release, value) => release === V1 ? portable(value) : value;

// Since 0.2.0, a tool lists only the arguments that the config's providers take.
const withVectors = makeProject({
  providers: { ...providers, points: { type: "qdrant", uri: "qdrant://127.0.0.1:1" } },
  files,
});

for (const [release, project, count] of [[V1, now, 7], [V2, withVectors, 8]]) {
  for (const revision of REVISIONS) {
    Deno.test(`${release.version}: every tool and argument is offered over MCP ${revision}, and no tool requires more`, async () => {
      const [then, today] = await fromBoth(release, async (bridge) => {
        await using server = await serveStdio(bridge, revision);
        return byName((await server.client.listTools()).tools);
      }, project);
      assert.equal(Object.keys(then).length, count);
      assert.deepEqual(losses(promisedBy(release, then), today, always), []);
      for (const [name, { inputSchema }] of Object.entries(then)) {
        assert.deepEqual(today[name].inputSchema.required, inputSchema.required, name);
      }
    });
  }
}

const RESOURCES = [
  "files/",
  "files/a",
  "files/sub",
  "files/sub/a%20b.docx",
  "files/sub/bytes.bin",
  "db/",
];

for (const revision of REVISIONS) {
  Deno.test(`0.2.0: resources and their completions answer as they did over MCP ${revision}`, async () => {
    const [then, today] = await fromBoth(V2, async (bridge) => {
      await using server = await serveStdio(bridge, revision);
      const { client } = server;
      const { resourceTemplates } = await client.listResourceTemplates();
      const ref = { type: "ref/resource", uri: "bridge://{provider}/{+path}" };
      const complete = async (name, value) =>
        (await client.complete({
          ref,
          argument: { name, value },
          context: { arguments: { provider: "files" } },
        })).completion;
      const answers = {
        capabilities: client.getServerCapabilities(),
        resources: (await client.listResources()).resources,
        resourceTemplates,
        completions: [
          await complete("provider", "f"),
          await complete("path", "s"),
          await complete("path", "sub/a"),
        ],
      };
      for (const path of RESOURCES) {
        const { contents: [first] } = await client.readResource({ uri: `bridge://${path}` });
        const isJson = first.mimeType === "application/json";
        answers[path] = isJson ? { ...first, text: JSON.parse(first.text) } : first;
      }
      for (const path of ["files/missing", "files/../bridge.yaml"]) {
        const { code, data } = await client.readResource({ uri: `bridge://${path}` })
          .then(() => assert.fail(path), (error) => error);
        answers[path] = { code, data };
      }
      return answers;
    });
    assert.deepEqual(losses(then, today), []);
  });
}

const ROUTES = [
  [""],
  ["explorer.js"],
  ["mcp/v1/health"],
  ["mcp/v1/tools"],
  ["mcp/v1/providers"],
  ["mcp/v1/tools/ls", { from: "files" }],
  ["mcp/v1/tools/read", { from: "files", path: "a", fresh: true }],
  ["mcp/v1/tools/search", { from: "files", text: "text" }],
  ["mcp/v1/tools/describe", {}],
  ["mcp/v1/tools/query", { from: "db", statement: "SELECT 1 AS n" }],
  ["mcp/v1/tools/write", { from: "files", path: "b", content: "x", dry_run: true }],
  ["mcp/v1/tools/delete", { from: "files", path: "a", dry_run: true }],
  ["mcp/v1/tools/query", { from: "db", statement: "SELECT ? AS n, ? AS t", params: [1, "1"] }],
  ["mcp/v1/tools/search", { from: "files", vector: [1] }],
  ["mcp/v1/tools/search", { from: "files", like: "a/1" }],
  ["mcp/v1/tools/write", { from: "db", path: "missing/1", content: { a: 1 } }],
  ["mcp/v1/tools/read", { from: "files", path: "missing" }],
  ["mcp/v1/tools/read", { from: "files", nonsense: 1 }],
  ["mcp/v1/tools/nonsense", {}],
];

const V2_ROUTES = [
  ["mcp/v1/tools/edit", { from: "files", path: "a", old: "x", new: "s", dry_run: true }],
  ["mcp/v1/tools/read", { from: "files", path: "sub/a b.docx", view: "text" }],
  // Arguments as models send them.
  ["mcp/v1/tools/ls", { from: "files", depth: "2", fields: "minimal", cursor: null }],
];

for (const [release, routes] of [[V1, ROUTES], [V2, [...ROUTES, ...V2_ROUTES]]]) {
  Deno.test(`${release.version}: every HTTP route answers as it did, with the token and without`, async () => {
    const [then, today] = await fromBoth(release, async (bridge) => {
      await using server = await serveHttp(bridge);
      await using client = await server.mcp();
      const answers = { mcp: await client.call("read", { from: "files", path: "a" }) };
      for (const [route, args] of routes) {
        for (const headers of [server.headers, {}]) {
          const body = JSON.stringify(args);
          const reply = await fetch(server.url + route, {
            method: body ? "POST" : "GET",
            headers,
            body,
          });
          const [type, text] = [reply.headers.get("content-type"), await reply.text()];
          answers[`/${route} ${body ?? ""} ${Object.keys(headers)}`] = {
            status: reply.status,
            type,
            json: type.includes("json") && JSON.parse(text),
          };
        }
      }
      return answers;
    });
    const grows = (key) => /^(tools|enum|verbs|paths|env|skipped)$/.test(key);
    assert.deepEqual(losses(promisedBy(release, then), today, grows), []);
  });
}
