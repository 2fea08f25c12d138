import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { ssh } from "../../src/providers/ssh/mod.ts";
import { connectStdio } from "../support/mcp.ts";
import { makeProject, rejects, writeFiles } from "../support/project.ts";
import { freePort, program, run, tempDir, until } from "../support/servers.ts";
import { knownHosts, makeKey, startAgent, startSshd } from "../support/sshd.ts";

const [sshd, bastion, stranger] = await Promise.all([startSshd(), startSshd(), makeKey()]);
writeFiles(sshd.root, { "a.txt": "hello" });
const { ed25519, rsa } = sshd.hostKeys;
const READ = ["read", "a.txt", "--from", "box"];
const text = (path) => Deno.readTextFileSync(path);
const line = ({ port, hostKeys }) => `[127.0.0.1]:${port} ${hostKeys.ed25519.public}\n`;
const block = (name, { port, key }) =>
  `Host ${name}\n HostName 127.0.0.1\n Port ${port}\n User deploy\n IdentityFile ${key.path}\n`;
const ALIAS = block("myalias", sshd);
const DIRECT = `ssh://deploy@127.0.0.1:${sshd.port}${sshd.root}`;

/** A project whose home has `files` in .ssh. `read` goes through the library. */
function home(files, entry = {}, more = {}) {
  // The files go in this folder even if `more` empties HOME.
  const folder = tempDir();
  const env = { HOME: folder, USER: "me", SSH_AUTH_SOCK: "", ...more };
  const put = (files) => writeFiles(join(folder, ".ssh"), files);
  put({ known_hosts: line(sshd) + line(bastion), ...files });
  const box = { type: "ssh", uri: `ssh://myalias${sshd.root}`, ...entry };
  const project = makeProject({ providers: { box }, env });
  async function read() {
    const before = Deno.env.toObject();
    for (const name in env) Deno.env.set(name, env[name]);
    try {
      await using bridge = await project.open();
      return (await bridge.read({ from: "box", path: "a.txt" })).data.content;
    } finally {
      for (const name in env) {
        name in before ? Deno.env.set(name, before[name]) : Deno.env.delete(name);
      }
    }
  }
  return { ...project, put, read, at: (name) => join(folder, ".ssh", name) };
}

const reads = async (command) => assert.equal((await command.ok(...READ)).data.content, "hello");
const works = async (...args) => assert.equal(await home(...args).read(), "hello");
const fails = (why, ...args) => rejects(home(...args).read(), "provider_error", why);
const withLines = (lines) => ({ config: `${ALIAS}Host *\n${lines}\n` });

Deno.test("ssh keys: the next key is tried when the agent refuses to sign with one", async () => {
  const guarded = { ...await makeKey(), confirm: true };
  sshd.authorize(guarded);
  await works({}, { uri: DIRECT }, { SSH_AUTH_SOCK: await startAgent(guarded, sshd.key) });
  const alone = { SSH_AUTH_SOCK: await startAgent(guarded) };
  await fails(/SSH agent error/, {}, { uri: DIRECT }, alone);
  await works({ id_ed25519: text(sshd.key.path) }, { uri: DIRECT }, alone);
});

Deno.test("ssh keys: the default files are tried in turn, and granted one by one", async () => {
  const locked = text((await makeKey("ecdsa", "sesame")).path);
  const files = { id_rsa: text(stranger.path), id_ecdsa: locked, id_ed25519: text(sshd.key.path) };
  const project = home({ ...files, other: "" }, { uri: DIRECT });
  await reads(project);
  assert.deepEqual(
    (await project.ok("permissions")).read,
    [...Object.keys(files), "known_hosts"].map(project.at).sort(),
  );
  await fails(/id_ecdsa.*passphrase/, { id_ecdsa: locked }, { uri: DIRECT });
  await fails(/~\/.ssh\/id_rsa.*SSH agent.*SSH_AUTH_SOCK/, {}, { uri: DIRECT });
  await fails(/authorized_keys/, files, { uri: DIRECT, key: stranger.path });
});

Deno.test("ssh config: an alias behind a jump host is granted its first hop, and pinned", async () => {
  const hosts = `${ALIAS} ProxyJump gate\n${block("gate", bastion)}`;
  const project = home({ "hosts.conf": hosts, "../dotfiles/ssh": "Include *.conf\n" });
  Deno.symlinkSync("../dotfiles/ssh", project.at("config"));
  const { read, net } = await project.ok("permissions");
  assert.deepEqual({ read, net }, {
    read: [project.at("known_hosts"), sshd.key.path, bastion.key.path].sort(),
    net: [`127.0.0.1:${bastion.port}`],
  });
  await reads(project);
  assert.ok(bastion.logged(`target 127.0.0.1 port ${sshd.port}`) > 0);
  const pinned = await project.pin();
  await reads(pinned);
  await using server = await connectStdio({ ...pinned, args: ["serve"], env: project.env });
  assert.equal((await server.call("read", { from: "box", path: "a.txt" })).data.content, "hello");
  project.put({ "more.conf": "Host other\n Port 1\n" });
  await reads(pinned);
  for (
    const changed of [
      hosts.replace(`Port ${sshd.port}`, `Port ${bastion.port}`),
      hosts.replace("ProxyJump gate", ""),
      hosts.replace(sshd.key.path, stranger.path),
      `HostKeyAlias other\n${hosts}`,
      `Include ${knownHosts()}\n${hosts}`,
    ]
  ) {
    project.put({ "hosts.conf": changed });
    assert.match((await pinned.fails("sandbox_denied", ...READ)).message, /target/);
  }
});

Deno.test("ssh config: each hop is checked, and every connection ends", async () => {
  const config = (jump) => `${ALIAS} ProxyJump ${jump}\n${block("gate", bastion)}`;
  await works({ config: config(`gate,ssh://deploy@gate:${bastion.port}`) });
  const closed = freePort();
  await fails(new RegExp(`${closed} failed`), { config: config(`gate:${closed}`) });
  await fails(new RegExp(`SSH host .*:${closed}`), { config: config("gate") }, {
    uri: `ssh://myalias:${closed}`,
  });
  for (const [known, other] of [[sshd, bastion], [bastion, sshd]]) {
    const files = { config: config("gate"), known_hosts: line(known) };
    await fails(new RegExp(`${other.port} .* not in`), files);
  }
  await fails(/ProxyJump .*loop/, { config: `${config("gate")} ProxyJump myalias` });
  await until(() => !bastion.processes().length && !sshd.processes().length, "connections to end");
});

Deno.test("ssh config: ProxyCommand and Match exec never run, and are reported", async () => {
  const mark = join(tempDir(), "ran");
  const proxy = `ProxyCommand touch ${mark}`;
  const match = `Match exec "touch ${mark}"\n`;
  await fails(/ProxyCommand \(.*config, line 7\)/, withLines(proxy));
  await fails(/Port .*Match exec/, { config: `${match} Port 1\n${ALIAS}` });
  await fails(/Ciphers .*Match exec/, withLines(`${match} Ciphers aes256-ctr`));
  await works(withLines(`${match} ForwardAgent yes\n Port 1`));
  await works(withLines(`Match host other exec "touch ${mark}"\n Ciphers aes256-ctr`));
  const closed = sshd.entry({}, freePort());
  await fails(/failed.*ProxyCommand/, { config: proxy }, closed);
  assert.ok(!existsSync(mark));
});

Deno.test("ssh config: an entry that needs none of it works despite settings for all hosts", async () => {
  const entry = { uri: `ssh://127.0.0.1:${sshd.port}${sshd.root}`, key: sshd.key.path };
  const config = `Match exec true\n IdentityAgent /none\nHost *\n User other\n ProxyCommand false
    UseKeychain yes\n IdentitiesOnly yes\n UserKnownHostsFile /dev/null\n IdentityFile %C`;
  const project = home({ config }, entry, { USER: "deploy" });
  const { warnings } = (await project.ok("status", "--check")).providers.box;
  assert.match(warnings.join(), /User .* ignored.*Match exec.*ProxyCommand/);
  await reads(project);
  await works({}, sshd.entry(), { HOME: "" });
  await works({ "id_rsa/a folder": "" }, { uri: DIRECT }, {
    SSH_AUTH_SOCK: await startAgent(sshd.key),
  });
});

Deno.test("ssh config: settings that weaken security are ignored", async () => {
  const config = `${ALIAS} StrictHostKeyChecking no\n UserKnownHostsFile /dev/null
    NoHostAuthenticationForLocalhost yes\n ForwardAgent yes\n`;
  await fails(/not in .*known_hosts/, { config, known_hosts: "" });
  await fails(/Ciphers .*no supported/, withLines("Ciphers aes128-cbc"));
  await fails(/HostKeyAlgorithms .*no supported/, withLines("HostKeyAlgorithms ssh-rsa"));
  const open = home({ config });
  Deno.chmodSync(open.at("config"), 0o666);
  await rejects(open.read(), "provider_error", /world-writable/);
});

Deno.test("ssh config: settings that tighten security are applied or rejected", async () => {
  const krl = join(tempDir(), "krl");
  await run(program("ssh-keygen"), ["-k", "-f", krl, `${ed25519.path}.pub`]);
  const rsaOnly = `UserKnownHostsFile ${knownHosts(`[127.0.0.1]:* ${rsa.public}`)}`;
  const aliased = `HostKeyAlias Pet\nUserKnownHostsFile /none ${
    knownHosts(`pet ${ed25519.public}`)
  }`;
  const moved = knownHosts(`pet ${ed25519.public}`, `[127.0.0.1]:* ${stranger.public}`);
  for (
    const [why, lines] of [
      [/\bnot in\b/, `UserKnownHostsFile ${knownHosts()}`],
      [/UserKnownHostsFile .*"known_hosts"/, "UserKnownHostsFile none\nStrictHostKeyChecking yes"],
      [/of pet .* not in/, "HostKeyAlias pet"],
      [/differs/, `HostKeyAlias pet\nCheckHostIP yes\nUserKnownHostsFile ${moved}`],
      [/revoked .*\.pub/, `RevokedHostKeys ${ed25519.path}.pub\nHostKeyAlgorithms ssh-ed25519`],
      [/KRL/, `RevokedHostKeys ${krl}`],
      [/RevokedHostKeys .*not exist/, "RevokedHostKeys ~/none"],
      [/RequiredRSASize/, `${rsaOnly}\nRequiredRSASize 2049`],
      [/KexAlgorithms .*no supported/, "KexAlgorithms sntrup761x25519-sha512@openssh.com"],
      [/MACs .*no supported/, "MACs -hmac-*"],
      [/PubkeyAcceptedAlgorithms/, "PubkeyAcceptedKeyTypes -ssh-ed25519"],
      [/PubkeyAuthentication/, "PubkeyAuthentication no"],
      [/PreferredAuthentications/, "PreferredAuthentications gssapi-with-mic"],
      [/KnownHostsCommand/, "KnownHostsCommand /bin/true"],
      [/RekeyLimit/, "RekeyLimit default 1h"],
    ]
  ) await fails(why, withLines(lines));
  for (
    const lines of [aliased, `${rsaOnly}\nRequiredRSASize 2048`, `RevokedHostKeys ${rsa.path}.pub`]
  ) await works(withLines(lines));
  await works(withLines(`Ciphers aes128-cbc,aes256-ctr,aes128-ctr\nMACs hmac-sha2-512
    KexAlgorithms ecdh-sha2-nistp384`));
  assert.equal(sshd.logged("client->server cipher: aes256-ctr MAC: hmac-sha2-512 "), 1);
  assert.equal(sshd.logged("algorithm: ecdh-sha2-nistp384"), 1);
});

Deno.test("ssh config: IdentitiesOnly, IdentityAgent and the allowed signatures restrict the agent", async () => {
  const key = await makeKey("rsa");
  sshd.authorize(key);
  const SSH_AUTH_SOCK = await startAgent(stranger, key);
  const using = (path, lines) => ({ config: `${ALIAS.replace(sshd.key.path, path)}${lines}` });
  const agent = [{}, { SSH_AUTH_SOCK }];
  await works(using(stranger.path, ""), ...agent);
  await fails(/IdentitiesOnly/, using(stranger.path, "IdentitiesOnly yes"), ...agent);
  await fails(/authorized_keys/, using(stranger.path, "IdentityAgent none"), ...agent);
  await works(using(`${key.path}.pub`, `IdentitiesOnly yes\nIdentityAgent ${SSH_AUTH_SOCK}`));
  await fails(
    /PubkeyAcceptedAlgorithms/,
    using(key.path, "PubkeyAcceptedAlgorithms rsa-sha2-512"),
    ...agent,
  );
  // Only the agent can sign, and only the encrypted file identifies the key.
  await run(program("ssh-keygen"), ["-p", "-a", "2", "-N", "sesame", "-f", key.path]);
  Deno.removeSync(`${key.path}.pub`);
  await works(using(key.path, "IdentitiesOnly yes"), ...agent);
});

Deno.test("ssh config: a @cert-authority line is reported", async () => {
  const known_hosts = `@cert-authority 127.0.0.* ${stranger.public}`;
  await fails(/@cert-authority .*host certificates/, { config: ALIAS, known_hosts });
});

Deno.test("ssh config: hosts resolve as ssh -G resolves them", async () => {
  const HOME = tempDir();
  const at = (name) => join(HOME, ".ssh", name);
  writeFiles(at(""), {
    config: `# A comment
      Include ${at("d")}/[0-9]*.conf ${at("missing")}
      Host web? !web3 # trailing
        HostName=%h.Example.test
        port = 2201
      Host inner
        Include ${at("inner")}
        User "after include"
      Host web*
        User web\r
        Port 2202
      Match host *.example.test !user root
        HostKeyAlias matched
      Match originalhost db,cache user admin
        Port 2203
      Match final host 10.0.0.*
        Port 2204
      Host late
        HostName 10.0.0.7
      Host 10.0.0.7
        User second-pass
      Host *
        UserKnownHostsFile ${HOME}/%h_%p_%r_%n_%k_%% "${HOME}/a b"
      Match final all
        User fallback`,
    "d/2.conf": "Host db\n HostName second\n User admin\nHost cache\n HostName ::1",
    "d/1.conf": "Host db\n HostName first",
    "d/x.conf": "Host *\n Port 9",
    inner: "Port 2205\nHost db\n Port 9\nHost nothing\n User nobody",
  });
  const context = {
    env: (name) => ({ HOME, USER: "me" })[name],
    path: (path) => resolve(path.replace(/^~/, HOME)),
  };
  for (
    const name of "web1 root@web2 web3 web10 db cache admin@cache inner late web1:22".split(" ")
  ) {
    const uri = `ssh://${name}`;
    const printed = await run(program("ssh"), ["-G", "-F", at("config"), uri]);
    const theirs = (keyword) => new RegExp(`^${keyword} (.*)$`, "m").exec(printed)?.[1];
    const { login } = ssh.resolve({ uri, key: stranger.path }, context).settings;
    assert.deepEqual(
      [
        login.host,
        `${login.port}`,
        login.user,
        login.policy.hostKeyAlias,
        login.knownHosts.join(" "),
      ],
      ["hostname", "port", "user", "hostkeyalias", "userknownhostsfile"].map(theirs),
      name,
    );
  }
});
