// What the soak runs against: three databases, folders, a plug-in, and two replicas behind HAProxy.

import assert from "node:assert/strict";
import { join } from "node:path";
import { docx, paragraph, pdf, textAt } from "../documents.ts";
import { probedCommand } from "../heap_probe.ts";
import { CHECKOUT } from "../installed.ts";
import { startServer } from "../mysql.ts";
import { serveHttp } from "../mcp.ts";
import { fileReaderSource, pluginEntry, pluginProject } from "../plugins.ts";
import { startPostgres } from "../postgres.ts";
import { childrenOf, frontOf, isRunning } from "../processes.ts";
import { makeSqlite } from "../project.ts";
import { freePort, program, startProcess, untilReady } from "../servers.ts";

export const ITEMS = 200;
export const DOCUMENTS = 10;
export const CLIENTS = 32;
export const DATABASES = ["pg", "my", "lite"];
export const MASK_KEY = "a-mask-key-for-the-soak";

const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));

const schema = (serial) =>
  `CREATE TABLE t (id integer PRIMARY KEY, v text);
  INSERT INTO t VALUES ${times(ITEMS, (i) => `(${i}, 'row ${i}')`)};
  CREATE TABLE people (id integer PRIMARY KEY, email text, password text);
  INSERT INTO people VALUES ${times(ITEMS, (i) => `(${i}, 'email ${i}', 'password ${i}')`)};
  CREATE TABLE ledger (id ${serial}, token text)`;

const FILES = Object.fromEntries([
  ["scratch/counters.txt", times(CLIENTS, (client) => `c${client}=0;\n`).join("")],
  ["plugin/mod.ts", fileReaderSource("files")],
  ["files/table.csv", `id,v\n${times(ITEMS, (i) => `${i},row ${i}\n`).join("")}`],
  ...times(ITEMS, (i) => [`files/${i % 10}/${i}.txt`, `file <${i}>`]),
  ...times(DOCUMENTS, (i) => [`files/docs/${i}.pdf`, pdf([textAt(60, 60, `clause ${i}.`)])]),
  ...times(DOCUMENTS, (i) => [`files/docs/${i}.docx`, docx(paragraph(`clause ${i}.`))]),
]);

/** With the config that the manual gives. */
async function startBalancer(project, ports) {
  const manual = Deno.readTextFileSync(join(CHECKOUT, "docs/mcp.md"));
  const [, config] = /^```haproxy\n(.*?)^```/ms.exec(manual);
  assert.doesNotMatch(config, /^\s*(server \w+|bind) [^"]/m, "Every address is a variable");
  Deno.writeTextFileSync(project.path("haproxy.cfg"), config);
  const [LISTEN, REPLICA_A, REPLICA_B] = [freePort(), ...ports].map((port) => `127.0.0.1:${port}`);
  const haproxy = startProcess(program("haproxy"), ["-db", "-f", project.path("haproxy.cfg")], {
    env: { LISTEN, REPLICA_A, REPLICA_B, PUBLIC_HOST: "localhost" },
  });
  const url = `http://${LISTEN}/`;
  await untilReady(haproxy, async () => (await (await fetch(`${url}mcp/v1/health`)).json()).status);
  return { url, stop: haproxy.stop };
}

export async function startStack() {
  const [postgres, mariadb] = await Promise.all([startPostgres(), startServer("mariadb")]);
  await postgres.sql(schema("serial PRIMARY KEY"));
  await mariadb.sql(schema("integer AUTO_INCREMENT PRIMARY KEY"));
  const allow = ["query", "write"];
  const databases = {
    pg: { type: "postgres", uri: postgres.uri("writer"), allow },
    my: { type: "mysql", uri: mariadb.uri("writer"), allow },
    lite: { type: "sqlite", uri: "sqlite://./a.db", allow },
  };
  const protection = { hide: ["people.password"], mask: ["people.email"], mask_key: MASK_KEY };
  const project = pluginProject({
    providers: {
      files: { type: "filesystem", uri: "file://./files" },
      scratch: { type: "filesystem", uri: "file://./scratch", allow: ["write"] },
      plugin: pluginEntry("plugin", { grant: { read: ["files"] } }),
      ...databases,
      ...Object.fromEntries(
        DATABASES.map((name) => [`${name}_protected`, { ...databases[name], ...protection }]),
      ),
    },
    keys: { audit: ".bridge" },
    files: FILES,
  });
  makeSqlite(project.path("a.db"), `PRAGMA journal_mode = WAL; ${schema("INTEGER PRIMARY KEY")}`);
  const command = probedCommand();
  const ports = [freePort(), freePort()];
  async function startReplica(i) {
    const server = await serveHttp(project, { command, args: ["--port", `${ports[i]}`] });
    // Found now, since the heap's probe overwrites the arguments by which it is known.
    const front = frontOf(server.child.pid);
    return { ...server, front, compartments: () => childrenOf(front).filter(isRunning) };
  }
  const replicas = [await startReplica(0), await startReplica(1)];
  const balancer = await startBalancer(project, ports);
  return {
    project,
    postgres,
    mariadb,
    replicas,
    startReplica,
    url: balancer.url,
    async [Symbol.asyncDispose]() {
      await balancer.stop();
      await Promise.all(replicas.map((replica) => replica[Symbol.asyncDispose]()));
      await Promise.all([postgres.stop(), mariadb.stop()]);
    },
  };
}
