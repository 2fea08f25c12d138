// The HTTP providers over TLS, with certificates that openssl makes.

import assert from "node:assert/strict";
import { makeCertificate, makePlainCertificate } from "../support/certificates.ts";
import { callEveryWay, startHttpProviders, startHttpProxy } from "../support/http_providers.ts";
import { makeProject } from "../support/project.ts";
import { freePort, listensOn, program, startProcess, untilReady } from "../support/servers.ts";

const names = "DNS:localhost,DNS:fake.test";
const ca = await makeCertificate("Private CA");
const good = await makeCertificate("server", { issuer: ca, names });
const NO_DOWNGRADE = /tls: false|http:\/\/|ignore-certificate/;

for (const [host, proxied] of [["localhost", false], ["fake.test", true]]) {
  Deno.test(`https: DENO_CERT is trusted, ${proxied ? "through the proxy" : "and loopback bypasses the proxy"}`, async () => {
    await using proxy = await startHttpProxy();
    await using fakes = await startHttpProviders(host, good);
    const env = { DENO_CERT: ca.cert, HTTPS_PROXY: proxy.url };
    await callEveryWay(makeProject({ providers: fakes.providers, env }), fakes.providers, (way) => {
      assert.deepEqual(proxy.seen, proxied ? fakes.addresses : new Set(), way);
      proxy.seen.clear();
    });
  });
}

const selfSigned = await makeCertificate("localhost", { names });
for (
  const [title, certificate, env, pattern] of [
    ["an unknown CA", good, {}, /private CA.*DENO_CERT/],
    [
      "another CA of the same name",
      good,
      { DENO_CERT: (await makeCertificate("Private CA")).cert },
      /private CA.*DENO_CERT/,
    ],
    ["a wrong name", await makeCertificate("localhost", { issuer: ca, names: "DNS:other.test" }), {
      DENO_CERT: ca.cert,
    }, /host name/],
    [
      "a CA certificate used by the server",
      selfSigned,
      { DENO_CERT: selfSigned.cert },
      /version 3.*CA certificate/,
    ],
    ["a DENO_CERT that is missing", good, { DENO_CERT: `${ca.cert}.gone` }, /absolute path/],
  ]
) {
  Deno.test(`https: ${title} is refused before any request, and explained`, async () => {
    await using fakes = await startHttpProviders("localhost", certificate);
    const project = makeProject({ providers: fakes.providers, env });
    for (
      const [from, path] of Object.entries({
        s3: "a.txt",
        github: "issues/1",
        qdrant: "c",
        pinecone: "n",
        http: "greeting",
      })
    ) {
      const { suggestion } = await project.fails("provider_error", "read", path, "--from", from);
      assert.match(suggestion, pattern, from);
      assert.doesNotMatch(suggestion, NO_DOWNGRADE);
    }
    assert.deepEqual(fakes.fronts.filter(({ requests }) => requests), []);
  });
}

Deno.test("https: the embedding endpoint's unknown CA is explained too", async () => {
  await using secure = await startHttpProviders("localhost", good);
  await using plain = await startHttpProviders("localhost");
  const q = { ...plain.providers.qdrant, embedding: secure.providers.qdrant.embedding };
  const error = await makeProject({ providers: { q } }).fails(
    "provider_error",
    "search",
    "cat",
    "--from",
    "q",
  );
  assert.match(`${error.message} ${error.suggestion}`, /embedding endpoint.*private CA.*DENO_CERT/);
});

Deno.test("https: a failed TLS connection never suggests disabling TLS", async () => {
  await using plain = await startHttpProviders("localhost");
  const closed = `qdrant://127.0.0.1:${freePort()}`;
  for (
    const [uri, pattern] of [[plain.providers.qdrant.uri, /TLS.*port/], [closed, /running/]]
  ) {
    const project = makeProject({ providers: { q: { type: "qdrant", uri, tls: true } } });
    const { suggestion } = await project.fails("provider_error", "ls", "--from", "q");
    assert.match(suggestion, pattern);
    assert.doesNotMatch(suggestion, NO_DOWNGRADE);
  }
});

Deno.test("https: a version 1 certificate is refused, whoever signed it", async () => {
  for (const issuer of [ca, await makeCertificate("Stranger")]) {
    const { cert, key } = await makePlainCertificate("localhost", issuer);
    const port = freePort();
    // Deno will not serve such a certificate.
    const flags = ["-accept", `127.0.0.1:${port}`, "-cert", cert, "-key", key, "-www", "-quiet"];
    const openssl = startProcess(program("openssl"), ["s_server", ...flags]);
    try {
      await untilReady(openssl, listensOn(port));
      const providers = { q: { type: "qdrant", uri: `qdrant://localhost:${port}`, tls: true } };
      const project = makeProject({ providers, env: { DENO_CERT: ca.cert } });
      const { message, suggestion } = await project.fails("provider_error", "ls", "--from", "q");
      assert.match(`${message} ${suggestion}`, /UnsupportedCertVersion.*version 3/);
    } finally {
      await openssl.stop();
    }
  }
});
