// What the mysql provider refuses to send, tested against a mock server that requests it.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { makeProject, rejects } from "../../support/project.ts";

const PASSWORD = "never-in-clear";
const LOCAL_FILES = 0x80;
const MULTI_STATEMENTS = 0x10000;
const NONCE = "12345678901234567890";

const bytes = (text) => Buffer.from(text, "latin1");
const packet = (sequence, text) =>
  Buffer.concat([Buffer.from([text.length, 0, 0, sequence]), bytes(text)]);

/** Builds a protocol 10 handshake with every capability except TLS and compression. */
const greeting = (plugin) =>
  `\x0a8.0.36\0\x01\0\0\0${NONCE.slice(0, 8)}\0\xdf\xf7\x2d\x02\0\x3f\0\x15${"\0".repeat(10)}` +
  `${NONCE.slice(8)}\0${plugin}\0`;

/** Answers each packet with the next reply, checks the error, and returns the bytes received. */
async function converse(plugin, replies, expected, pattern) {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const heard = listener.accept().then(async (socket) => {
    const chunks = [];
    await socket.write(packet(0, greeting(plugin)));
    for await (const chunk of socket.readable) {
      const reply = replies[chunks.push(Buffer.from(chunk)) - 1];
      if (reply) await socket.write(packet(chunk[3] + 1, reply));
    }
    return Buffer.concat(chunks);
  });
  const uri = `mysql://u:${PASSWORD}@127.0.0.1:${listener.addr.port}/d`;
  await using bridge = await makeProject({ providers: { db: { type: "mysql", uri } } }).open();
  await rejects(bridge.ls({ from: "db" }), expected, pattern);
  return await heard;
}

Deno.test("mysql: without TLS, no kind of login gets the password", async () => {
  for (
    const [plugin, reply, advice] of [
      ["mysql_clear_password", "\xfemysql_clear_password\0", /enable-cleartext-plugin/],
      ["caching_sha2_password", "\x01\x04", /get-server-public-key/],
      ["sha256_password", `\xfesha256_password\0${NONCE}\0`, /get-server-public-key/],
      ["mysql_native_password", "\xfedialog\0\x04Password:", /unsupported.* dialog/],
    ]
  ) {
    const heard = await converse(plugin, [reply], "provider_error/auth_failed", advice);
    assert.ok(heard.length > 0 && !heard.includes(PASSWORD), plugin);
  }
});

Deno.test("mysql: LOCAL INFILE is not offered, and a server that asks gets no file", async () => {
  const project = makeProject({ files: { "private.txt": "the file's text" } });
  const replies = ["\0\0\0\x02\0\0\0", `\xfb${project.path("private.txt")}`];
  const heard = await converse("mysql_native_password", replies, "provider_error", /LOCAL_FILES/);
  assert.equal(heard.readUInt32LE(4) & (LOCAL_FILES | MULTI_STATEMENTS), 0);
  assert.ok(!heard.includes("the file's text"));
});
