import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { createHmac } from "node:crypto";
import * as fc from "fast-check";
import { hostKeyAlgorithms, hostKeyError, lookUp } from "../../../src/kit/ssh/known_hosts.ts";
import { parseUri } from "../../../src/providers/ssh/uri.ts";

const check = (...args) => fc.assert(fc.property(...args), { seed: 20_221, numRuns: 2000 });
const madeOf = (pieces, maxLength = 12) =>
  fc.array(fc.constantFrom(...pieces), { maxLength }).map((list) => list.join(""));

function blob(type, fill) {
  return Buffer.concat([
    Buffer.from([0, 0, 0, type.length]),
    Buffer.from(type),
    Buffer.alloc(9, fill),
  ]);
}

const shown = blob("ssh-ed25519", 1);
const KEY = `ssh-ed25519 ${shown.toString("base64")}`;
const OTHER = `ssh-rsa ${blob("ssh-rsa", 2).toString("base64")}`;
const trusts = (text, host = "host", port = 22) =>
  !hostKeyError(lookUp(text, host, port), shown, "/f");

Deno.test("ssh URI: the usual forms", () => {
  for (
    const [uri, user, host, port, root] of [
      ["ssh://me@Example.test:2222/srv/app", "me", "example.test", 2222, "/srv/app"],
      ["ssh://box", undefined, "box", undefined, "."],
      ["ssh://me@corp@[::1]/", "me@corp", "::1", undefined, "/"],
      ["ssh://me@box/~/My%20Docs#1?", "me", "box", undefined, "My Docs#1?"],
      ["ssh://me@box/~", "me", "box", undefined, "."],
      ["ssh://me@box/~old/a@b", "me", "box", undefined, "/~old/a@b"],
    ]
  ) assert.deepEqual(parseUri(uri), { user, host, port, root });
  for (
    const rest of ["", "me@", "a:0", "a:65536", "a:srv/app", "*.a", "a,b", "::1", "a/%", "a/%00"]
  ) {
    assert.throws(() => parseUri(`ssh://${rest}`), { code: "invalid_uri" }, rest);
  }
});

Deno.test("ssh URI: any text parses to an address, or fails without being quoted", async () => {
  const pieces = [..."@:/[]%,*?#~. \n\0é", "Zq9x", "22", "::1", "%2F", "host"];
  await check(madeOf(pieces), (rest) => {
    let parsed;
    try {
      parsed = parseUri(`ssh://${rest}`);
    } catch (error) {
      assert.equal(error.code, "invalid_uri");
      return assert.doesNotMatch(JSON.stringify(error), /Zq9x/i);
    }
    assert.match(parsed.host, /^[\w.:-]+$/);
    assert.ok(parsed.port === undefined || parsed.port >= 1 && parsed.port <= 65535);
    assert.doesNotMatch(`${parsed.user}${parsed.root}`, /\p{Cc}/u);
  });
});

Deno.test("ssh URI: percent-encoded parts round-trip", async () => {
  const text = fc.string({ unit: "grapheme", minLength: 1 }).filter((s) => !/\p{Cc}/u.test(s));
  await check(
    text,
    fc.domain(),
    fc.integer({ min: 1, max: 65535 }),
    text,
    (user, host, port, name) => {
      const uri = `ssh://${encodeURIComponent(user)}@${host}:${port}/a/${encodeURIComponent(name)}`;
      assert.deepEqual(parseUri(uri), { user, host, port, root: `/a/${name}` });
    },
  );
});

Deno.test("known_hosts: patterns agree with regular expressions, and a negation wins", async () => {
  const pattern = madeOf([..."aB.*?"], 6).filter(Boolean);
  const matches = (glob, host) =>
    new RegExp(`^${glob.replaceAll(".", "\\.").replaceAll("?", ".").replaceAll("*", ".*")}$`, "i")
      .test(host);
  await check(pattern, pattern, madeOf([..."ab."], 6), (yes, no, host) => {
    assert.equal(trusts(`${yes} ${KEY}`, host), matches(yes, host));
    assert.equal(trusts(`${yes},!${no} ${KEY}`, host), matches(yes, host) && !matches(no, host));
  });
  assert.equal(trusts(`${"*a".repeat(60)}b ${KEY}`, "a".repeat(200)), false);
});

Deno.test("known_hosts: a hashed line matches only one host and port", async () => {
  const salts = fc.uint8Array({ minLength: 20, maxLength: 20 });
  await check(salts, fc.domain(), fc.integer({ min: 23, max: 65534 }), (salt, host, port) => {
    const hash = createHmac("sha1", salt).update(`[${host}]:${port}`).digest("base64");
    const line = `|1|${salt.toBase64()}|${hash} ${KEY}`;
    assert.ok(trusts(line, host, port));
    assert.ok(
      !trusts(line, host, port + 1) && !trusts(line, host) && !trusts(line, `a${host}`, port),
    );
  });
});

Deno.test("known_hosts: other lines never trust a key, hide its line or undo a revocation", async () => {
  const pieces = [
    ..." \t\r\n,*?!|#@=\0é",
    "|1|",
    "host",
    "@revoked ",
    "ssh-ed25519 ",
    "////////",
    OTHER,
  ];
  await check(madeOf(pieces, 30), madeOf(pieces, 30), (before, after) => {
    assert.ok(!trusts(`${before}\n${after}`));
    assert.ok(trusts(`${before}\nhost ${KEY}\n${after}`));
    assert.ok(!trusts(`host ${KEY}\n${before}\n@revoked * ${KEY}\n${after}`));
    assert.equal(hostKeyAlgorithms(lookUp(before, "host", 22)).length, 6);
  });
});
