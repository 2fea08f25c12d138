import assert from "node:assert/strict";
import { maskCredentials } from "../../../src/kit/logs/credentials.ts";

const BODY = "bm90IGEgcmVhbCBrZXkgYXQgYWxs\nb25seSBmb3IgYSB0ZXN0\nAA==";
const pem = (label, body = BODY) => `-----BEGIN ${label}-----\n${body}\n-----END ${label}-----`;

/** The parts between « and » are the secrets. */
function check(texts) {
  for (const text of texts) {
    assert.equal(maskCredentials(text.replace(/[«»]/g, "")), text.replace(/«[^»]*»/g, "***"));
  }
}

Deno.test("a private key is masked in each form, and a certificate is not", () =>
  check([
    `${pem("CERTIFICATE")}\n«${pem("PRIVATE KEY")}»\n${pem("PUBLIC KEY")}`,
    `«${pem("OPENSSH PRIVATE KEY")}» and «${pem("PGP PRIVATE KEY BLOCK")}»`,
    `«${pem("RSA PRIVATE KEY", `Proc-Type: 4,ENCRYPTED\n\n${BODY}`)}»`,
    JSON.stringify({ pem: `«${pem("EC PRIVATE KEY")}»` }),
    `«-----BEGIN PRIVATE KEY-----\n${BODY}» (cut short)`,
    `client-key-data: «${btoa(pem("PRIVATE KEY"))}»\nca: ${btoa(pem("CERTIFICATE"))}`,
    'grep -q -- "-----BEGIN PRIVATE KEY-----" key.pem || exit 1',
  ]));

Deno.test("passwords and tokens are masked, and the text around them stays", () =>
  check([
    "Bearer «sk-live-0123456789»",
    'proxy_set_header Authorization "Bearer «sesame»";',
    "curl -H 'Authorization: Basic «dTpw»' -H 'Accept: text/html'",
    "Authorization: «0123456789abcdef»",
    "id «eyJhbGciOiJIUzI1NiJ9.eyJzdWIiOiIxIn0.c2ln» expired",
    '[{"host":"db","password":"«a \\" b»","port":5432}]',
    '{"config":"{\\"password\\":\\"«hunter2»\\"}"}',
    "run --db-password=«hunter2» --user=me",
    "export API_TOKEN='«a b»'; JWT_SECRET=«x9» ./start",
    "db:\n  password: «correct horse»\n  user: me\napi_key = «abc»",
    "password: «(x)y)»\ntoken: «{abc»",
    "the admin login has password: «hunter2» until May",
    "Server=db;Password=«hunter2»;Database=shop",
  ]));

Deno.test("references, switches and prose are not mistaken for credentials", () =>
  check([
    'curl -H "Authorization: Bearer $TOKEN" -H "Authorization: Bearer ${TOKEN}"',
    'PASSWORD="$(cat /run/secrets/db)" TOKEN=`get` API_KEY=$KEY',
    "password: {{ .Values.password }}\ntoken: <path:a#b>\napi_key: %%env_KEY%%",
    "passwordFile: /run/pw\nsecretName: db\nexistingSecret: db\ntoken_ttl=3600",
    "automountServiceAccountToken: false\npassword:\n  from: vault\npassword: ''",
    "token = get_token()\nif token == other: pass",
    "failed to fetch anonymous token: unexpected status; use Bearer authentication",
  ]));
