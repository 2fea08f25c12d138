// Changes on a disk that is full or read-only. Each is mounted in a namespace that ends with its shell.

import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { audited } from "../support/audit.ts";
import { folder } from "../support/folder.ts";
import { execute, makeProject, makeSqlite } from "../support/project.ts";
import { program, tempDir } from "../support/servers.ts";

/** Runs a shell line in the project, with the command as `$0`. */
const withMounts = (project, line, ...args) =>
  execute(
    program("unshare"),
    ["--map-root-user", "--mount", "sh", "-c", line, project.command, ...args],
    { cwd: project.dir, env: { PATH: "/usr/bin:/bin" } },
  );

Deno.test("a full disk leaves the old content intact", async () => {
  const { stdout, error, stderr } = await withMounts(
    folder({}, { allow: ["write"] }),
    `mount -t tmpfs -o size=1m none data && printf old > data/small &&
    head -c 5000000 /dev/zero | "$0" write small --from files --overwrite; ls -A data; cat data/small`,
  );
  assert.deepEqual([error?.code, stdout], ["io_error", "small\nold"], stderr);
  assert.match(error.message, /small/);
});

Deno.test("init on a full disk names the config and leaves no file", async () => {
  const { stdout, error, stderr } = await withMounts(
    makeProject({ files: { "disk/a": "" } }),
    `mount -t tmpfs -o size=4k none disk && cd disk && printf x > filler && "$0" init; ls -A`,
  );
  assert.deepEqual([error?.code, stdout], ["io_error", "filler\n"], stderr);
  assert.match(error.message, /No space.*bridge\.yaml/);
});

Deno.test("install on a full disk leaves neither a command nor a client's entry", async () => {
  const project = folder({});
  const { stdout, error, stderr } = await withMounts(
    project,
    `mount -t tmpfs -o size=64k none "$1" && "$0" install --root "$1" --client cursor; find "$1" -type f`,
    tempDir(),
  );
  assert.deepEqual([error?.code, stdout], ["io_error", ""], stderr);
  assert.deepEqual(readdirSync(project.dir).sort(), ["bridge.yaml", "data"]);
});

Deno.test("a dry run in a read-only folder fails as the change does", async () => {
  const project = folder({ a: "old" }, { allow: ["write", "delete"] });
  for (
    const change of [
      "write b --content x",
      "write new/folder/b --content x",
      "write a --content x --overwrite",
      "edit a --append x",
      "delete a",
    ]
  ) {
    for (const flag of ["", "--dry-run"]) {
      const line = `mount --bind -o ro data data && "$0" ${change} --from files ${flag}`;
      const { error, stdout } = await withMounts(project, line);
      assert.equal(error?.code, "io_error", `${change} ${flag}: ${stdout}`);
      assert.match(error.message, /Read-only file system.*data\/(a|b|new)/);
    }
  }
});

Deno.test("a dry run fails on a read-only SQLite file, and leaves a writable one unchanged", async () => {
  const db = { type: "sqlite", uri: "sqlite://./data/a.db", allow: ["write", "delete"] };
  for (const journal of ["DELETE", "WAL"]) {
    const project = makeProject({ providers: { db }, files: { "data/.keep": "" } });
    const file = project.path("data/a.db");
    makeSqlite(
      file,
      `PRAGMA journal_mode = ${journal}; PRAGMA user_version = 7;
      CREATE TABLE t (id INTEGER PRIMARY KEY); INSERT INTO t VALUES (1)`,
    );
    const before = Deno.readFileSync(file);
    for (const change of ["write t/2 --content {}", "delete t/1"]) {
      const line = `"$0" ${change} --from db --dry-run`;
      assert.equal((await withMounts(project, line)).json?.status, "dry_run");
      assert.deepEqual(Deno.readFileSync(file), before);
      const { error } = await withMounts(
        project,
        `mount --bind -o ro data/a.db data/a.db && ${line}`,
      );
      assert.match(error?.message ?? "no error", /readonly/, `${journal}: ${change}`);
    }
  }
});

Deno.test("a full audit disk refuses calls and changes nothing, and they work once it has room", async () => {
  const project = audited({
    files: { "data/a": "old", "data/large": "x".repeat(100_000), ".bridge/.gitignore": "" },
  });
  const { stdout, stderr } = await withMounts(
    project,
    `mount -t tmpfs -o size=64k none .bridge
    call() { "$0" "$@" --from files -J 2>&1; }
    call delete large
    cat /dev/zero > .bridge/filler 2> /dev/null
    call write a --content new --overwrite
    call move a --to b
    call read a --where "v=$1"
    call edit a --append "$1" --if-match "$1"
    rm .bridge/filler
    call delete a
    "$0" undo --since 1h -J
    "$0" log --changes -J`,
    // Longer than the room that is left in the log's last block.
    "x".repeat(5000),
  );
  const results = stdout.trim().split("\n").map((line) => JSON.parse(line));
  assert.deepEqual(
    results.map(({ error, data }) => error?.code ?? data.status),
    [...Array(5).fill("io_error"), "deleted", "undone", undefined],
    stdout + stderr,
  );
  assert.ok(results.slice(0, 5).every(({ error }) => /audit folder/.test(error.message)));
  assert.deepEqual(results.at(-1).data.calls.map(({ verb }) => verb), ["undo", "delete"]);
  assert.deepEqual([project.text("data/a"), project.text("data/large").length], ["old", 100_000]);
});

Deno.test("a move to another file system keeps the bytes and the mode, or else the source", async () => {
  const project = audited({
    files: { "data/a": "a", "data/large": "x".repeat(100_000), "data/disk/.keep": "" },
  });
  const { stdout, stderr } = await withMounts(
    project,
    `mount -t tmpfs -o size=64k none data/disk && chmod 751 data/a && cd data && {
    "$0" move a --to disk/new/a --from files --config ../bridge.yaml > /dev/null
    "$0" move large --to disk/large --from files --config ../bridge.yaml
    find . -type f -printf '%p %m %s\\n' | sort; }`,
  );
  assert.match(stdout, /^\.\/disk\/new\/a 751 1\n\.\/large \d+ 100000\n$/);
  assert.match(stderr, /No space/);
});
