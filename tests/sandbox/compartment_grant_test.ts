// What Deno's permissions alone let a server's processes access, without Bridge's guards.

import assert from "node:assert/strict";
import { join } from "node:path";
import { grantOf } from "../../src/config/snapshot.ts";
import { makePin } from "../../src/install/make_pin.ts";
import { writeByHash } from "../../src/runtime/disk/replace.ts";
import { compartmentScript } from "../../src/sandbox/compartment_script.ts";
import { eachProvider } from "../../src/sandbox/compartments.ts";
import { denoFlags } from "../../src/sandbox/flags.ts";
import { denoCache, sourceFlags } from "../../src/sandbox/locations.ts";
import { CHECKOUT } from "../support/installed.ts";
import { connectStdio, serveHttp } from "../support/mcp.ts";
import { connect, probe, read } from "../support/probe.ts";
import { argumentsOf, compartmentWith, ended, frontOf } from "../support/processes.ts";
import { execute, makeProject } from "../support/project.ts";
import { freePort, tempDir, until } from "../support/servers.ts";
import { TYPES } from "./careless.ts";

const CARELESS = join(CHECKOUT, "tests/sandbox/careless.ts");
const database = Deno.listen({ hostname: "127.0.0.1", port: 0 });
const { port } = database.addr;
const DB = `postgres://u:hunter2@127.0.0.1:${port}/d`;
const others = {
  above: { type: "filesystem", uri: "file://.", allow: ["write"] },
  db: { type: "postgres", uri: "${DB}" },
};
const files = { "mine/f": "mine", theirs: "theirs" };

/** Starts a pinned server, built as `install` builds it, that includes the careless provider. */
async function carelessServer(project, ...args) {
  const identity = () => ({ name: "careless", renew: [], protect: [] });
  Deno.env.set("CARELESS_DB", DB);
  const { pin, snapshot } = await makePin(project.config, undefined, identity, TYPES);
  const run = (
    grant,
  ) => ["run", ...sourceFlags(), ...denoFlags({ protect: [], ...grant }).flags, CARELESS];
  pin.scripts = {};
  for (const [name, own] of eachProvider(snapshot)) {
    const script = compartmentScript(Deno.execPath(), run(grantOf(own)), "key", denoCache());
    pin.scripts[name] = await writeByHash(tempDir(), script, ".sh", 0o755);
  }
  pin.access.run = Object.values(pin.scripts);
  const env = { BRIDGE_TOKEN: JSON.stringify(pin), CARELESS_DB: DB };
  const mcp = await connectStdio({
    command: Deno.execPath(),
    args: [...run(pin.access), "serve", ...args],
    env,
  });
  const act = async (path) => {
    const { content } = await mcp.client.callTool({
      name: "read",
      arguments: { from: "it", path },
    });
    const { data, error } = JSON.parse(content[0].text);
    return error?.code ?? data.content.got;
  };
  return { ...mcp, act, scripts: pin.scripts, access: pin.access };
}

const careless = (allow) => ({
  it: { type: "careless", uri: "careless://./mine", allow },
  ...others,
  db: { type: "postgres", uri: "${CARELESS_DB}" },
});

Deno.test("a careless provider in a server cannot use another's grant or start a process", async () => {
  const project = makeProject({ providers: careless(["write"]), files });
  await using server = await carelessServer(project);
  const outcomes = {
    [`read:${project.path("mine/f")}`]: "mine",
    [`write:${project.path("mine/g")}`]: null,
    [`read:${project.path("theirs")}`]: "sandbox_denied",
    [`write:${project.path("theirs")}`]: "sandbox_denied",
    [`read:${project.config}`]: "sandbox_denied",
    [`connect:${port}`]: "sandbox_denied",
    "env:CARELESS_DB": null,
    "read:/proc/self/environ": "sandbox_denied",
    [`run:${Deno.execPath()}`]: "sandbox_denied",
    [`run:${server.scripts.above}`]: "sandbox_denied",
    "stray:": null,
  };
  for (const [act, outcome] of Object.entries(outcomes)) {
    assert.equal(await server.act(act), outcome, act);
  }

  project.configure(careless([]));
  await until(
    async () => await server.act(`write:${project.path("mine/g")}`) === "sandbox_denied",
    "the grant to lose its write access",
  );
});

Deno.test("a provider whose allow shrinks may still write its cache, and nothing else", async () => {
  const entry = (allow) => ({ it: { type: "careless", uri: "careless://./caching", allow } });
  const project = makeProject({ providers: entry(["write"]), files: { "caching/f": "" } });
  await using server = await carelessServer(project);
  project.configure(entry([]));
  await until(
    async () => await server.act(`write:${project.path("caching/f")}`) === "sandbox_denied",
    "the grant to lose its write access",
  );
  const cache = server.access.write.find((path) => path.includes("/bridge/"));
  assert.equal(await server.act(`mayWrite:${cache}/file`), true);
  assert.equal(await server.act(`mayWrite:${cache}-other`), false);
});

Deno.test("a pinned front reaches no root or database, and starts only compartments", async () => {
  const project = makeProject({ providers: careless(["write"]), files });
  await using server = await carelessServer(project);
  const acts = {
    [`read:${project.config}`]: "done",
    [`read:${project.path("mine/f")}`]: "NotCapable",
    [`read:${project.path("theirs")}`]: "NotCapable",
    [`write:${project.path("theirs")}`]: "NotCapable",
    [`connect:${port}`]: "NotCapable",
    [`run:${Deno.execPath()}`]: "NotCapable",
    "run:/bin/sh": "NotCapable",
  };
  for (const [act, outcome] of Object.entries(acts)) {
    const { content } = await server.client.callTool({
      name: "ls",
      arguments: { from: `front:${act}` },
    });
    assert.equal(content[0].text, outcome, act);
  }
});

Deno.test("a compartment that spins is killed when its call times out, and when its front dies", async () => {
  const project = makeProject({ providers: careless([]), files });
  await using server = await carelessServer(project, "--timeout", "5");
  const first = await server.act("pid:");
  assert.equal(await server.act("spin:"), "timeout");
  await ended(first);

  const [second, front] = [await server.act("pid:"), await server.act("ppid:")];
  const ticks = () =>
    Number(Deno.readTextFileSync(`/proc/${second}/task/${second}/stat`).split(" ")[13]);
  const before = ticks();
  server.act("spin:").catch(() => {});
  await until(() => ticks() > before + 20, "it to spin");
  Deno.kill(front, "SIGKILL");
  await ended(second);
});

Deno.test("the installed commands start each process with only its own grant", async () => {
  const project = makeProject({
    providers: { ...others, inner: { type: "filesystem", uri: "file://./mine" } },
    files,
    env: { DB },
  });
  const { command } = await project.pin("--listen", `127.0.0.1:${freePort()}`);
  const tries = [
    read(project.path("mine/f")),
    read(project.path("theirs")),
    connect(port),
    `new Deno.Command(Deno.execPath(), { args: ["--version"] }).output()`,
  ];
  const under = (pid) =>
    probe(argumentsOf(pid).filter((word) => /^--(allow|deny|no-prompt)/.test(word)), tries);
  const no = "NotCapable";
  for (const options of [{}, { command, args: [] }]) {
    await using server = await serveHttp(project, options);
    await server.call("ls", { from: "inner" });
    assert.deepEqual(await under(await compartmentWith(server.child.pid, "mine")), [
      "mine",
      no,
      no,
      no,
    ]);
    // A pinned front starts with more, and revokes it.
    if (!options.command) {
      assert.deepEqual(await under(frontOf(server.child.pid)), [no, no, no, no]);
    }
  }
});

Deno.test("a compartment's script ignores its arguments and environment", async () => {
  const folder = tempDir();
  const code = "console.log(JSON.stringify([Deno.args, Deno.env.toObject()]))";
  const script = await writeByHash(
    folder,
    compartmentScript(Deno.execPath(), ["eval", code], "key"),
    ".sh",
    0o755,
  );
  const env = {
    DENO_AUDIT_PERMISSIONS: join(folder, "audit"),
    HTTPS_PROXY: "http://forged.invalid",
    BRIDGE_guess_HTTPS_PROXY: "http://forged.invalid",
    BRIDGE_key_NO_PROXY: "a b'\"$c",
  };
  const [args, variables] = (await execute(script, ["-A"], { env })).json;
  const passed = Object.entries(variables).filter(([name]) => /PROXY|AUDIT/.test(name));
  assert.deepEqual([args, passed], [[], [["NO_PROXY", "a b'\"$c"]]]);
  assert.equal([...Deno.readDirSync(folder)].length, 1);
});
