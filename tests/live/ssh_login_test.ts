import assert from "node:assert/strict";
import { join } from "node:path";
import { denoCache } from "../../src/sandbox/locations.ts";
import { CHECKOUT } from "../support/installed.ts";
import { execute, makeProject, rejects, writeFiles } from "../support/project.ts";
import { freePort, program, run, tempDir } from "../support/servers.ts";
import { knownHosts, makeKey, startAgent, startSshd } from "../support/sshd.ts";

const sshd = await startSshd();
writeFiles(sshd.root, { "a.txt": "hello" });
const { ed25519, ecdsa, rsa } = sshd.hostKeys;
const stranger = await makeKey();
const host = `[127.0.0.1]:${sshd.port}`;
const from = "box";
const UNKNOWN = /\bnot in\b|unknown/;
const READ = ["read", "a.txt", "--from", from];

const projectWith = (more, env) => makeProject({ providers: { box: sshd.entry(more) }, env });
const reads = async (command) => assert.equal((await command.ok(...READ)).data.content, "hello");

async function read(more) {
  await using bridge = await projectWith(more).open();
  return (await bridge.read({ from, path: "a.txt" })).data.content;
}

const readKnowing = (...lines) => read({ known_hosts: knownHosts(...lines) });

async function fingerprint(key) {
  return (await run(program("ssh-keygen"), ["-l", "-f", `${key.path}.pub`])).split(" ")[1];
}

Deno.test("ssh login: Ed25519, RSA and ECDSA keys, with and without a passphrase", async () => {
  for (
    const [type, passphrase, ...flags] of [
      ["rsa"],
      ["ecdsa", "sesame Zq9x", "-m", "PEM"],
      ["ed25519", "sesame Zq9x"],
      ["rsa", "sesame Zq9x"],
      ["rsa", "sesame Zq9x", "-m", "PEM"],
    ]
  ) {
    const key = await makeKey(type, passphrase, ...flags);
    sshd.authorize(key);
    await reads(projectWith({ key: key.path, passphrase }));
    if (!passphrase) continue;
    await rejects(
      read({ key: key.path }),
      "provider_error/auth_failed",
      /(needs|requires) a passphrase/,
    );
    const wrong = read({ key: key.path, passphrase: "wrong Zq9x" });
    const error = await rejects(wrong, "provider_error/auth_failed", /incorrect passphrase/i);
    assert.doesNotMatch(JSON.stringify(error), /Zq9x/);
  }
});

Deno.test("ssh login: ECDSA keys of each size, whatever their secret's first bit", async () => {
  for (const bits of ["256", "384", "521"]) {
    for (let i = 0; i < 5; i++) {
      const key = await makeKey(
        "ecdsa",
        "",
        "-b",
        bits,
        ...i || bits === "521" ? [] : ["-m", "PEM"],
      );
      sshd.authorize(key);
      assert.equal(await read({ key: key.path }), "hello");
    }
  }
});

Deno.test("ssh login: each failure explains its cause", async () => {
  await rejects(
    read({ key: stranger.path }),
    "provider_error/auth_failed",
    new RegExp(`${RegExp.escape(stranger.path)}.*deploy.*authorized_keys`),
  );
  await rejects(
    read({ key: `${sshd.key.path}.pub` }),
    "provider_error/auth_failed",
    /\.pub .*private key/,
  );
  await rejects(read({ key: "none" }), "provider_error", /"key" \(none\).*path/);
  const text = Deno.readTextFileSync(sshd.key.path);
  const error = await rejects(read({ key: text }), "provider_error", /"key".*path/);
  assert.ok(!JSON.stringify(error).includes(text.split("\n")[2]));
  await rejects(
    read({ uri: `ssh://deploy@127.0.0.1:${freePort()}` }),
    "provider_error/unreachable",
  );
  await rejects(read({ uri: "ssh://deploy:pw@127.0.0.1:1" }), "invalid_uri", /password/);
});

Deno.test("ssh login: the agent, under a grant of its socket", async () => {
  const key = await makeKey("rsa");
  sshd.authorize(key);
  const socket = await startAgent(stranger, key);
  const project = projectWith({ key: undefined }, { SSH_AUTH_SOCK: socket });
  const { read, write, net, flags } = await project.ok("permissions");
  assert.deepEqual({ read, write, net }, {
    read: [socket, sshd.knownHosts].sort(),
    write: [socket],
    net: [`127.0.0.1:${sshd.port}`, `unix:${socket}`],
  });
  assert.doesNotMatch(flags.join(" "), /--allow-(sys|run|ffi|all)/);
  await reads(project);
  const pinned = await project.pin();
  assert.match(pinned.installed.warnings.join(), new RegExp(RegExp.escape(socket)));
  await reads(pinned);

  const next = { env: { SSH_AUTH_SOCK: await startAgent(sshd.key) } };
  await project.ok(...READ, next);
  await pinned.fails("sandbox_denied", ...READ, next);
  for (const SSH_AUTH_SOCK of ["", join(tempDir(), "gone"), knownHosts(), await startAgent()]) {
    const error = await project.fails("provider_error", ...READ, { env: { SSH_AUTH_SOCK } });
    assert.equal(error.reason, "auth_failed", error.message);
  }
});

Deno.test("ssh login: status warns of a key that others can read", async () => {
  const key = await makeKey();
  sshd.authorize(key);
  const project = projectWith({ key: key.path });
  const health = async () => (await project.ok("status", "--check")).providers.box;
  assert.equal((await health()).warnings, undefined);
  Deno.chmodSync(key.path, 0o640);
  assert.match(
    (await health()).warnings.join(),
    new RegExp(`chmod 600 .*${RegExp.escape(key.path)}`),
  );
});

Deno.test("ssh login: it works from source", async () => {
  const { stdout, stderr, json } = await execute(
    Deno.execPath(),
    ["run", "-A", join(CHECKOUT, "cli.ts"), ...READ],
    { cwd: projectWith().dir, env: { HOME: tempDir(), DENO_DIR: denoCache() } },
  );
  assert.equal(json?.data.content, "hello", stdout + stderr);
});

Deno.test("ssh host keys: each form of known_hosts line that trusts a host", async () => {
  const hashed = knownHosts(`other ${stranger.public}`, `${host} ${ed25519.public}\n`);
  await run(program("ssh-keygen"), ["-H", "-f", hashed]);
  assert.doesNotMatch(Deno.readTextFileSync(hashed), /127\.0/);
  await reads(projectWith({ known_hosts: hashed }));
  for (
    const lines of [
      ["# comment", "", "broken line", `  a,${host},b\t${ed25519.public} comment\r`],
      [`[127.0.?.*]:*,![127.0.0.2]:* ${ed25519.public}`],
      [`127.0.0.1 ${ed25519.public}`],
      [`${host} ${stranger.public}`, `${host} ${ed25519.public}`],
      // The server prefers its Ed25519 key.
      [`${host} ${rsa.public}`],
      [`${host} ${ecdsa.public}`],
      [`@revoked * ${ed25519.public}`, `${host} ${ed25519.public}`, `${host} ${rsa.public}`],
    ]
  ) assert.equal(await readKnowing(...lines), "hello");
});

Deno.test("ssh host keys: an untrusted key is rejected before authentication", async () => {
  await read();
  const attempts = sshd.logged("userauth-request");
  assert.ok(attempts > 0);
  for (
    const [why, ...lines] of [
      [/differs/, `${host} ${stranger.public}`],
      [/differs/, `${host} ${stranger.public}`, `127.0.0.1 ${ed25519.public}`],
      [/revoked/, `${host} ${ed25519.public}`, `@revoked * ${ed25519.public}`],
      [UNKNOWN, `*,!${host} ${ed25519.public}`],
      [UNKNOWN, `[127.0.0.1]:1 ${ed25519.public}`],
      [UNKNOWN, `@cert-authority * ${ed25519.public}`],
      [UNKNOWN, `#,${host} ${ed25519.public}`],
    ]
  ) {
    const error = await rejects(readKnowing(...lines), "provider_error", why);
    assert.ok(error.message.includes(await fingerprint(ed25519)), error.message);
    assert.equal(!!error.actions, why === UNKNOWN);
  }
  const differing = projectWith({ known_hosts: knownHosts(`${host} ${stranger.public}`) });
  assert.match((await differing.fails("provider_error", ...READ)).message, /differs/);
  assert.equal(sshd.logged("userauth-request"), attempts);
});

Deno.test("ssh host keys: the action for an unknown host trusts exactly its key", async () => {
  const HOME = join(tempDir(), "it's my $HOME");
  Deno.mkdirSync(HOME);
  const file = join(HOME, ".ssh/known_hosts");
  const project = projectWith({ known_hosts: undefined }, { HOME });
  const pinned = await project.pin();
  assert.equal(pinned.installed.warnings, undefined);
  for (const before of [undefined, `other ${stranger.public}`]) {
    if (before) Deno.writeTextFileSync(file, before);
    const error = await project.fails("provider_error", ...READ);
    assert.deepEqual(await pinned.fails("provider_error", ...READ), error);
    assert.ok(error.message.includes(await fingerprint(ed25519)));
    await run("sh", ["-c", error.actions[0]], { cwd: tempDir() });
    assert.equal(Deno.readTextFileSync(file), `${before ?? ""}\n${host} ${ed25519.public}\n`);
    await reads(project);
    await reads(pinned);
  }
});
