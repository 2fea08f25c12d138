// Parsers have no permissions, and a malicious file fails only the call that reads it.

import assert from "node:assert/strict";
import { cpSync, globSync } from "node:fs";
import { join } from "node:path";
import { constants, deflateRawSync } from "node:zlib";
import { docx, endlessPdf, fixture, gzip, paragraph, pdf } from "../../support/documents.ts";
import { BRIDGE } from "../../support/installed.ts";
import { serveHttp } from "../../support/mcp.ts";
import { compartmentWith, ended } from "../../support/processes.ts";
import { allPages, commandLine, makeProject } from "../../support/project.ts";
import { tempDir } from "../../support/servers.ts";

const from = "f";
const MiB = 2 ** 20;
const projectOf = (files) =>
  makeProject({
    providers: { f: { type: "filesystem", uri: "file://.", allow: ["query"] } },
    files,
  });

/** Copies the command and replaces its parser with `code`, whose result becomes the text view. */
function withParser(code) {
  const root = tempDir();
  const installed = join(BRIDGE, "../..");
  cpSync(join(installed, "share"), join(root, "share"), { recursive: true });
  const body =
    `onmessage = async () => postMessage({ result: { omissions: [], parts: [{ text: await (${code})() }] } })`;
  for (const path of globSync(join(root, "share/bridge/bridge/*/parsers.txt"))) {
    Deno.writeTextFileSync(path, body);
  }
  const moved = (path) => Deno.readTextFileSync(path).replaceAll(installed, root);
  for (const path of globSync(join(root, "share/bridge/bridge/*.mjs"))) {
    Deno.writeTextFileSync(path, moved(path));
  }
  Deno.writeTextFileSync(join(root, "bridge"), moved(BRIDGE), { mode: 0o755 });
  return join(root, "bridge");
}

Deno.test("a parser cannot access any file, host, variable or program, not even its provider's", async () => {
  await using store = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    () => new Response("PK", { headers: { etag: '"1"' } }),
  );
  const endpoint = `http://127.0.0.1:${store.addr.port}`;
  const project = makeProject({
    providers: {
      f: { type: "filesystem", uri: "file://./d", allow: ["write"] },
      s: { type: "s3", uri: "s3://bucket", endpoint, region: "${REGION}" },
    },
    files: { "d/a.docx": "PK" },
    env: { REGION: "eu-west-1" },
  });
  const own = JSON.stringify(project.path("d/a.docx"));
  const command = withParser(`async () => {
    const acts = [
      () => Deno.readFileSync(${own}),
      () => Deno.writeTextFileSync(${own}, ""),
      () => fetch("${endpoint}"),
      () => Deno.env.get("REGION") ?? Promise.reject(new Deno.errors.NotCapable()),
      () => new Deno.Command("/bin/true").outputSync(),
      async () => (await import("node:fs")).readFileSync(${own}),
    ];
    const outcomes = await Promise.all(acts.map((act) => Promise.try(act).then(() => "DONE", (error) => error.name)));
    return outcomes.join();
  }`);
  const everyday = commandLine(command, { cwd: project.dir, env: project.env });
  const { path } = await everyday.ok("install", "--root", tempDir());
  await using server = await serveHttp(project, { command });
  for (const from of ["f", "s"]) {
    const words = ["read", "a.docx", "--from", from, "--view", "text"];
    const answers = [
      await everyday.ok(...words),
      await commandLine(path, { env: project.env }).ok(...words),
      await server.call("read", { from, path: "a.docx", view: "text" }),
    ];
    for (const { data } of answers) assert.equal(data.content, `${Array(6).fill("NotCapable")}\n`);
  }
});

/** Returns `mib` MiB of spaces, deflated, without allocating the uncompressed data. */
function spaces(mib) {
  const block = deflateRawSync(Buffer.alloc(MiB, " "), { finishFlush: constants.Z_FULL_FLUSH });
  return Buffer.concat([...Array(mib).fill(block), deflateRawSync("")]);
}

function peakMb(pid) {
  return Number(/VmHWM:\s+(\d+)/.exec(Deno.readTextFileSync(`/proc/${pid}/status`))[1]) / 1024;
}

Deno.test("decompression bombs and damaged files fail in bounded memory", async () => {
  const declared = Buffer.from(docx(paragraph("x")));
  declared.writeUInt32LE(300 * MiB, declared.lastIndexOf("PK\x01\x02") + 24);
  const lying = Buffer.from(docx(" ".repeat(20 * MiB)));
  lying.writeUInt32LE(1000, lying.lastIndexOf("word/document.xml") - 46 + 24);
  const members = (head) =>
    Buffer.concat([gzip(head), ...Array(2000).fill(gzip(Buffer.alloc(MiB, "a")))]);
  const project = projectOf({
    "declared.docx": declared,
    "lying.docx": lying,
    "a.pdf.gz": members("%PDF-1.4\n"),
    "row.csv.gz": members("a,b\n"),
    "stream.pdf": pdf([Buffer.concat([Buffer.of(0x78, 0x9c), spaces(2000)])]),
    "good.docx": fixture("contract.docx"),
  });
  await using server = await serveHttp(project, { args: ["--port", "0", "--timeout", "120"] });
  const failure = async (path, view = "text") =>
    (await server.post("read", { from, path, view })).json.error;
  assert.equal((await failure("declared.docx")).code, "limit_exceeded");
  const pid = await compartmentWith(server.child.pid, project.dir);
  assert.match((await failure("lying.docx")).message, /damaged.*declared size/);
  assert.equal((await failure("a.pdf.gz")).code, "limit_exceeded");
  assert.equal((await failure("row.csv.gz", "rows")).code, "limit_exceeded");
  assert.equal((await failure("stream.pdf")).code, "limit_exceeded");
  // Each of the last three decompresses to 2,000 MiB.
  assert.ok(peakMb(pid) < 1000, `${peakMb(pid)} MB`);
  assert.equal(await failure("good.docx"), undefined);
});

Deno.test("a PDF that never ends times out, and a search continues past it", async () => {
  const project = projectOf({
    "a.docx": fixture("contract.docx"),
    "b.pdf": endlessPdf(),
    "c.txt": "thirty days",
  });
  await using server = await serveHttp(project, { args: ["--port", "0", "--timeout", "8"] });
  assert.equal(
    (await server.post("read", { from, path: "b.pdf", view: "text" })).json.error.code,
    "timeout",
  );
  const pages = await allPages((args) => server.call("search", args), {
    from,
    text: "thirty days",
  });
  assert.deepEqual(pages.flatMap(({ hits }) => hits).map(({ path }) => path), ["a.docx", "c.txt"]);
  assert.partialDeepStrictEqual(pages.flatMap(({ skipped = [] }) => skipped), [{
    reason: "too_large",
    count: 1,
    examples: ["b.pdf"],
  }]);
});

Deno.test("a parser that never yields ends with its compartment, and the server keeps running", async () => {
  const project = projectOf({ "a.docx": "PK" });
  const command = withParser("() => { while (true); }");
  await using server = await serveHttp(project, {
    command,
    args: ["--port", "0", "--timeout", "4"],
  });
  await server.call("ls", { from });
  const pid = await compartmentWith(server.child.pid, project.dir);
  const { json } = await server.post("read", { from, path: "a.docx", view: "text" });
  assert.equal(json.error.code, "timeout");
  await ended(pid);
  const { skipped } = await server.call("search", { from, text: "word" });
  assert.partialDeepStrictEqual(skipped, [{ reason: "too_large", examples: ["a.docx"] }]);
});

Deno.test("a parser that exceeds the memory limit is abandoned", async () => {
  const project = projectOf({ "a.docx": "PK" });
  const command = withParser(`() => {
    const held = Array.from({ length: 120 }, () => new Uint8Array(1e7).fill(1));
    while (held.length);
  }`);
  await commandLine(command, { cwd: project.dir }).fails(
    "limit_exceeded",
    "read",
    "a.docx",
    "--from",
    from,
    "--view",
    "text",
  );
});

Deno.test("run from source without permission to read the code, a parser runs without a thread", async () => {
  const project = projectOf({ "a.pdf": fixture("contract.pdf") });
  const cli = new URL("../../../cli.ts", import.meta.url).href;
  const { data } = await commandLine(Deno.execPath(), { cwd: project.dir })
    .ok("run", "-A", cli, "read", "a.pdf", "--from", from, "--view", "text");
  assert.match(data.content, /# Supply agreement/);
});
