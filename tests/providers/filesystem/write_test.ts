import assert from "node:assert/strict";
import { folder, from, paths } from "../../support/folder.ts";
import { BARE_ENV, makeProject, rejects } from "../../support/project.ts";
import { until } from "../../support/servers.ts";

Deno.test("files: the config is hidden, and never writable even if exclude allows it", async () => {
  const entry = { type: "filesystem", uri: "file://.", allow: ["write", "delete"] };
  const project = makeProject({
    providers: { files: entry, lifted: { ...entry, exclude: ["!bridge.yaml"] } },
  });
  Deno.symlinkSync("bridge.yaml", project.path("alias"));
  await using bridge = await project.open();
  await rejects(bridge.read({ from, path: "alias" }), "path_excluded");
  await bridge.read({ from: "lifted", path: "bridge.yaml" });
  for (const path of ["bridge.yaml", "alias"]) {
    await rejects(
      bridge.write({ from: "lifted", path, content: "", overwrite: true }),
      "path_excluded",
    );
    await rejects(bridge.delete({ from: "lifted", path }), "path_excluded");
  }
  assert.equal(
    (await project.ok("write", "a/b.txt", "--from", from, { stdin: "beside it" })).status,
    "created",
  );
  assert.equal(
    (await project.ok("write", "c.txt", "--from", from, { stdin: "beside it" })).status,
    "created",
  );
});

Deno.test("files: write keeps the mode and accepts bytes, and delete removes one item", async () => {
  const project = folder({ "run.sh": "old", "sub/a": "kept" }, { allow: ["write", "delete"] });
  Deno.chmodSync(project.path("data/run.sh"), 0o750);
  Deno.symlinkSync("sub/a", project.path("data/link"));
  await using bridge = await project.open();
  await bridge.write({
    from,
    path: "run.sh",
    content: "AAH//g==",
    encoding: "base64",
    overwrite: true,
  });
  assert.deepEqual([...Deno.readFileSync(project.path("data/run.sh"))], [0, 1, 0xff, 0xfe]);
  assert.equal(Deno.statSync(project.path("data/run.sh")).mode & 0o777, 0o750);
  await rejects(
    bridge.write({ from, path: "x", content: "not base64!", encoding: "base64" }),
    "invalid_value",
  );
  await rejects(
    bridge.write({ from, path: "run.sh/x", content: "", dry_run: true }),
    "provider_error",
    /inside a file/,
  );
  await rejects(bridge.write({ from, path: `new/${"x".repeat(300)}`, content: "" }), "io_error");
  await rejects(bridge.delete({ from, path: "sub" }), "provider_error", /not a file/);
  await bridge.delete({ from, path: "link" });
  assert.deepEqual(paths((await bridge.ls({ from, recursive: true })).entries), [
    "run.sh",
    "sub",
    "sub/a",
  ]);

  const { version } = (await bridge.read({ from, path: "sub/a" })).metadata;
  const race = (args) =>
    Promise.allSettled(
      Array.from({ length: 12 }, (_, i) => bridge.write({ from, content: `w${i}`, ...args })),
    );
  for (const args of [{ path: "sub/a", if_match: version }, { path: "fresh" }]) {
    const outcomes = (await race(args)).map(({ reason }) => reason?.code ?? reason ?? "won");
    assert.deepEqual(outcomes.sort(), [...Array(11).fill("conflict"), "won"]);
  }
});

Deno.test("files: killing a write midway leaves the old content intact", async () => {
  const project = folder({ f: "old" }, { allow: ["write"] });
  const staging = () =>
    [...Deno.readDirSync(project.path("data"))].filter(({ name }) => name.endsWith(".tmp"));
  for (const command of [project.command, (await project.pin()).command]) {
    const args = ["write", "f", "--from", from, "--overwrite"];
    const child = new Deno.Command(command, {
      args,
      cwd: project.dir,
      env: BARE_ENV,
      stdin: "piped",
    }).spawn();
    const input = child.stdin.getWriter();
    await input.write(new Uint8Array(300_000));
    await until(() => staging().length, "the write to start");
    child.kill("SIGKILL");
    await child.status;
    await input.close().catch(() => {});
    // The everyday command's child outlives the kill just long enough to clean up.
    if (command === project.command) await until(() => !staging().length, "the child to tidy up");
    assert.equal(project.text("data/f"), "old");
  }
  assert.deepEqual(paths(await project.ok("ls", "--from", from)), ["f"]);
});

Deno.test("files: a name that macOS equates with a protected one cannot be created", async () => {
  const entry = {
    type: "filesystem",
    uri: "file://.",
    allow: ["write"],
    exclude: ["!bridge*.yaml"],
  };
  const project = makeProject({ providers: { files: entry } });
  await using bridge = await project.open();
  for (const path of [".g\u200cit/hooks/x", ".ßh/config", "Bridge\ufeff.yaml"]) {
    await rejects(bridge.write({ from, path, content: "" }), "path_excluded");
  }
  assert.deepEqual(Array.from(Deno.readDirSync(project.dir), ({ name }) => name), ["bridge.yaml"]);
});

Deno.test("a write removes the stale temporary files beside it, and no other file", async () => {
  const [stale, recent] = [1, 2].map(() => `.bridge-${crypto.randomUUID()}.tmp`);
  const files = { [stale]: "half", [recent]: "half", ".bridge-notes.tmp": "mine" };
  const project = folder(files, { allow: ["write"] });
  const yesterday = new Date(Date.now() - 86_400_000);
  for (const name of [stale, ".bridge-notes.tmp"]) {
    Deno.utimeSync(project.path("data", name), yesterday, yesterday);
  }
  await project.ok("write", "a", "--from", from, "--content", "x");
  assert.deepEqual(
    [...Deno.readDirSync(project.path("data"))].map(({ name }) => name).sort(),
    [recent, ".bridge-notes.tmp", ".keep", "a"].sort(),
  );
});
