import assert from "node:assert/strict";
import { providerContract } from "../support/contract.ts";
import { startDocker } from "../support/docker.ts";
import { serveStdio } from "../support/mcp.ts";
import { allPages, makeProject, rejects } from "../support/project.ts";
import { startProxy } from "../support/proxy.ts";
import { until } from "../support/servers.ts";

const SECRET = "s3cr3t-of-the-shop";
const docker = await startDocker();
const compose = (service) => ({
  "com.docker.compose.project": "shop",
  "com.docker.compose.service": service,
});
const numbered = (from, to) =>
  Array.from({ length: to - from + 1 }, (_, i) => `line ${from + i} é needle\n`).join("");
const LONG_LINE = `echo first; head -c 40000 /dev/zero | tr '\\0' x; echo; echo last`;

const [id] = await Promise.all([
  docker.print("shop-web-1", numbered(1, 700), { Labels: compose("web") }),
  docker.run("shop-db-1", `echo out; sleep 0.1; echo err >&2 # ${SECRET} -p pw1 in-the-uri`, {
    Env: [`A=${SECRET}`, "DB_PASSWORD=pw1", "URL=db://u:in-the-uri@h/d", "N=1", "EMPTY="],
    Labels: { ...compose("db"), copy: SECRET, number: "1", "proxy.basicauth": "only-a-label" },
    Healthcheck: { Test: ["CMD-SHELL", `echo ${SECRET}`] },
  }),
  docker.print("tty", "\x01one\n\x1b[31mred\x1b[0m é\nno end", { Tty: true }),
  docker.run("long", LONG_LINE),
  docker.run("long-tty", LONG_LINE, { Tty: true }),
  docker.run("legacy", "printf 'alfa caf\\351s\\n'", { Labels: { note: "bravo" } }),
  docker.print("mute", "needle\n", { HostConfig: { LogConfig: { Type: "none" } } }),
]);

providerContract("docker", {
  entry: docker.entry,
  list: "containers",
  big: "containers/shop-web-1/logs",
  missing: "containers/none",
  outside: {
    path_traversal: ["../info", "containers/../../info", "services/../../secrets"],
    invalid_identifier: [
      "containers/tty%2Fexport%3F",
      "containers/tty?x=",
      "containers/json#",
      "containers/..\\info",
    ],
    "provider_error/not_found": [
      "images/json",
      "containers/tty/export",
      "containers/tty/logs/more",
    ],
  },
  forbidden: SECRET,
  search: { text: "needle" },
  planted: [
    { text: "alfa", hit: "containers/legacy/logs" },
    { text: "cafés", skipped: "encoding", example: "containers/legacy/logs" },
    { text: "bravo", skipped: "unsupported", example: "containers/legacy" },
    { text: "needle", skipped: "unreadable", example: "containers/mute/logs" },
    { text: "shop-db", names: "containers/shop-db-1" },
  ],
  secrets: [SECRET],
  grant: { read: [docker.socket], net: [`unix:${docker.socket}`, "docker.invalid:80"] },
  network: {
    upstream: { path: docker.socket },
    via: (port) => ({ type: "docker", uri: `docker://127.0.0.1:${port}` }),
  },
});

const from = "d";
const project = makeProject({ providers: { d: docker.entry } });
const log = async (bridge, name, args) =>
  (await bridge.read({ from, path: `containers/${name}/logs`, ...args })).data.content;

Deno.test("docker: environment values are masked, also where they are repeated", async () => {
  await using bridge = await project.open();
  const { Config } = (await bridge.read({ from, path: "containers/shop-db-1" })).data.content;
  assert.deepEqual(Config.Env, ["A=***", "DB_PASSWORD=***", "URL=***", "N=***", "EMPTY="]);
  assert.deepEqual([Config.Labels.copy, Config.Labels.number], ["***", "1"]);
  assert.match(Config.Cmd[2], /^echo out.*# \*\*\* -p \*\*\* \*\*\*$/);
  for (const path of ["containers", "containers/shop-db-1", "services", "services/shop"]) {
    for (const verb of ["ls", "read", "describe"]) {
      const answer = JSON.stringify(await bridge[verb]({ from, path }));
      assert.doesNotMatch(answer, /s3cr3t|pw1|in-the-uri|only-a-label/);
    }
  }
});

Deno.test("docker: a log is its last 500 lines, unless tail or lines says otherwise", async () => {
  await using bridge = await project.open();
  const { data, metadata } = await bridge.read({ from, path: "containers/shop-web-1/logs" });
  assert.equal(data.content, numbered(201, 700));
  assert.match(metadata.notice, /\b500\b.*\btail\b/);
  assert.equal(metadata.partial, true);
  assert.equal(await log(bridge, "shop-web-1", { tail: 2 }), numbered(699, 700));
  assert.equal(await log(bridge, "shop-web-1", { tail: 0 }), "");
  assert.equal(await log(bridge, "shop-web-1", { tail: 9999 }), numbered(1, 700));
  assert.equal(await log(bridge, "shop-web-1", { lines: "3:4" }), numbered(3, 4));
  const past = await bridge.read({ from, path: "containers/shop-web-1/logs", lines: "701:" });
  assert.match(past.metadata.notice, /\b700 lines/);
  assert.equal(await log(bridge, "shop-db-1"), "out\nerr\n");
  await rejects(log(bridge, "mute"), "provider_error", /does not support reading/);
});

Deno.test("docker: TTY output and long lines are returned as clean text", async () => {
  await using bridge = await project.open();
  assert.equal(await log(bridge, "tty"), "\x01one\nred é\nno end");
  for (const name of ["long", "long-tty"]) {
    const whole = `${"x".repeat(40000)}\nlast\n`;
    assert.equal(await log(bridge, name, { tail: 2 }), whole);
    const args = { from, path: `containers/${name}/logs`, tail: 2, max_bytes: 9000 };
    assert.equal((await allPages(bridge.read, args)).map((p) => p.data.content).join(""), whole);
  }
});

Deno.test("docker: a cursor keeps its place while the container keeps logging", async () => {
  const script = "seq 1 900; i=900; while :; do i=$((i+1)); echo $i; usleep 5000; done";
  await using bridge = await project.open();
  for (const Tty of [false, true]) {
    const busy = await docker.run("busy", script, { wait: false, Tty });
    const newest = async () => Number(await log(bridge, "busy", { tail: 1 }));
    await until(async () => await newest() > 900, "the log");
    const args = { from, path: "containers/busy/logs", max_bytes: 900 };
    const pages = [await bridge.read(args)];
    for (let cursor; (cursor = pages.at(-1).metadata.next_cursor);) {
      const before = await newest();
      await until(async () => await newest() > before, "more lines");
      pages.push(await bridge.read({ ...args, cursor }));
    }
    const numbers = pages.map(({ data }) => data.content).join("").trim().split("\n").map(Number);
    assert.ok(pages.length > 2);
    assert.deepEqual(numbers, Array.from({ length: 500 }, (_, i) => numbers[0] + i));

    await docker.api("DELETE", `/containers/${busy}?force=1`);
    const other = await docker.run("busy", "seq 1 900");
    await rejects(
      bridge.read({ ...args, cursor: pages[0].metadata.next_cursor }),
      "invalid_cursor",
    );
    await docker.api("DELETE", `/containers/${other}?force=1`);
  }
});

Deno.test("docker: search covers whole logs, and a hit's line can be read", async () => {
  await using bridge = await project.open();
  const path = "containers/shop-web-1/logs";
  const { hits } = await bridge.search({ from, text: "LINE 7 " });
  assert.deepEqual(hits, [{ from, path, line: 7, snippet: "line 7 é needle" }]);
  assert.equal(await log(bridge, "shop-web-1", { lines: "7" }), numbered(7, 7));
  const pages = await allPages(bridge.search, { from, text: "needle", limit: 300 });
  assert.deepEqual(
    pages.flatMap((page) => page.hits).map(({ line }) => line),
    Array.from({ length: 700 }, (_, i) => i + 1),
  );
  const found = async (args) =>
    (await bridge.search({ from, text: "^(err|red)", regex: true, ...args })).hits
      .map(({ path }) => path.split("/")[1]);
  assert.deepEqual(await found(), ["shop-db-1", "tty"]);
  assert.deepEqual(await found({ path: "services/shop" }), ["shop-db-1"]);
  assert.deepEqual(await found({ path: "containers/tty" }), ["tty"]);
  assert.deepEqual(await found({ glob: "containers/t*/logs" }), ["tty"]);
  await rejects(found({ path: "containers/mute" }), "provider_error", /does not support/);
});

Deno.test("docker: services come from Compose labels", async () => {
  await using bridge = await project.open();
  assert.deepEqual((await bridge.read({ from, path: "services" })).data.content, [
    { name: "shop", services: ["db", "web"], containers: 2, running: 0 },
  ]);
  const args = { from, path: "services/shop", fields: ["name", "state"], where: ["service=web"] };
  assert.deepEqual((await bridge.read(args)).data.content, [{
    name: "shop-web-1",
    state: "exited",
  }]);
  await rejects(bridge.ls({ from, path: "services/shp" }), "provider_error/not_found", /"shop"/);
});

Deno.test("docker: an id names a container, but a short prefix of one does not", async () => {
  await using bridge = await project.open();
  const describe = (name) => bridge.describe({ from, path: `containers/${name}` });
  assert.equal((await describe(id.slice(0, 12))).name, "shop-web-1");
  await rejects(describe(id.slice(0, 6)), "provider_error/not_found");
  await rejects(describe("shop-web"), "provider_error/not_found", /"shop-web-1"/);
});

Deno.test("docker: TCP works under a grant of one address", async () => {
  await using proxy = await startProxy({ path: docker.socket });
  const address = `127.0.0.1:${proxy.port}`;
  const tcp = makeProject({ providers: { d: { type: "docker", uri: `docker://${address}` } } });
  const { read, net } = await tcp.ok("permissions");
  assert.deepEqual({ read, net }, { read: [], net: [address] });
  const { data } = await tcp.ok("read", "containers/shop-db-1/logs", "--from", from);
  assert.equal(data.content, "out\nerr\n");
});

Deno.test("docker: a server caches listings, and never logs", async () => {
  await using mcp = await serveStdio(project);
  const once = await docker.print("again", "ran\n");
  const ask = async () => [
    (await mcp.call("read", { from, path: "containers/again/logs" })).data.content,
    (await mcp.call("search", { from, path: "containers/again", text: "ran" })).hits.length,
  ];
  assert.deepEqual(await ask(), ["ran\n", 1]);
  await docker.api("POST", `/containers/${once}/start`);
  await docker.api("POST", `/containers/${once}/wait`);
  assert.deepEqual(await ask(), ["ran\nran\n", 2]);

  const listed = async (fresh) =>
    (await mcp.call("ls", { from, path: "containers", fresh })).entries
      .some(({ name }) => name === "again");
  assert.equal(await listed(), true);
  await docker.api("DELETE", `/containers/${once}`);
  assert.deepEqual([await listed(), await listed(true)], [true, false]);
});

Deno.test("docker: names and labels stay if a variable repeats them, and credentials do not", async () => {
  const Labels = {
    ...compose("checkout"),
    "com.docker.compose.project": "till",
    stage: "production",
  };
  const key = "-----BEGIN PRIVATE KEY-----\nb25seSBmb3IgYSB0ZXN0\n-----END PRIVATE KEY-----";
  const secrets = (token, key) => ({ header: `Authorization: Bearer ${token}`, pem: key });
  await docker.run("till-1", "echo checkout", {
    Env: ["SERVICE_NAME=checkout", "NODE_ENV=production", "DB_PASSWORD=till"],
    Labels: { ...Labels, ...secrets("sesame", key), copy: "till" },
    Healthcheck: { Test: ["CMD-SHELL", "wget --header 'Authorization: Bearer sesame' localhost"] },
  });
  await using bridge = await project.open();
  const { data, metadata } = await bridge.read({ from, path: "containers/till-1" });
  const { Config } = data.content;
  assert.deepEqual(Config.Labels, { ...Labels, ...secrets("***", "***"), copy: "***" });
  assert.equal(Config.Cmd[2], "echo checkout");
  assert.doesNotMatch(JSON.stringify(data), /sesame/);
  assert.match(metadata.notice, /Healthcheck.*header/);
});
