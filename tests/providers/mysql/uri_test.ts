// MySQL URI parsing. No security option may be ignored.

import assert from "node:assert/strict";
import { parseUri, toUri } from "../../../src/providers/mysql/uri.ts";

const BASE = "mysql://u:hunter2@h/d";

Deno.test("a MySQL URI is parsed and decoded", () => {
  assert.partialDeepStrictEqual(parseUri("mariadb://a%40b:p%2F%23@[::1]:3307/my%20db"), {
    user: "a@b",
    password: "p/#",
    host: "::1",
    port: 3307,
    database: "my db",
    sslMode: "PREFERRED",
  });
  assert.partialDeepStrictEqual(
    parseUri(toUri("jdbc:mysql://h/d?user=u&password=p&serverTimezone=UTC")),
    { user: "u", password: "p", port: 3306 },
  );
  assert.equal(toUri("mysql+pymysql://u@h/d"), "mysql://u@h/d");
  assert.equal(toUri("mysql2://u@h/d"), "mysql://u@h/d");
  assert.equal(toUri("postgres://u@h/d"), undefined);
});

Deno.test("the strongest TLS mode in a MySQL URI wins", () => {
  for (
    const [query, mode] of Object.entries({
      "ssl-mode=disabled": "DISABLED",
      "sslMode=VERIFY_IDENTITY": "VERIFY_IDENTITY",
      "SSL_MODE=verify-ca": "VERIFY_CA",
      "ssl=True&ssl-mode=DISABLED": "REQUIRED",
      "ssl-mode=REQUIRED&useSSL=false": "REQUIRED",
      "tls=true": "VERIFY_IDENTITY",
      "sslaccept=strict": "VERIFY_IDENTITY",
      "ssl-ca=ca.pem": "VERIFY_CA",
      "sslMode=disable": "DISABLED",
      "sslMode=trust": "REQUIRED",
      "sslMode=verify-full": "VERIFY_IDENTITY",
      'ssl={"rejectUnauthorized":true}': "VERIFY_IDENTITY",
      "ssl=%7B%22rejectUnauthorized%22%3A%20false%7D": "REQUIRED",
      "serverVersion=10.11.2-MariaDB&charset=utf8mb4": "PREFERRED",
    })
  ) assert.equal(parseUri(`${BASE}?${query}`).sslMode, mode, query);
});

Deno.test("an invalid or unsupported MySQL URI is rejected, without its password", () => {
  const queries = [
    ...["ssl-mod=REQUIRED", "ssl-mode=", "ssl-mode=yes", "ssl", "ssl=", 'ssl={"ca":"x"}'],
    ...["ssl-crl=x", "tls-version=TLSv1.3", "allowLoadLocalInfile=true", "ssl-key=k.pem"],
    ...["charset=utf8?ssl-mode=REQUIRED", "charset=utf8;ssl=true", "ssl-ca=a&ssl-ca=b"],
    "enable-cleartext-plugin=true",
    'ssl={"rejectUnauthorized":true,"minVersion":"TLSv1.3"}',
  ];
  for (
    const uri of [
      ...queries.map((query) => `${BASE}?${query}`),
      ...[`${BASE}&ssl-mode=REQUIRED`, `${BASE}#ssl-mode=REQUIRED`, "mysql://u:hunter2@h"],
      ...["mysql://h/d", "mysql://u:hunter2@x@h/d", "mysql://u:a/hunter2@h/d", "mysql://u@h:0/d"],
      ...["mysql://u:1/d?hunter2=x@h/d", "mysql://u:hunter2@a,b/d"],
    ]
  ) {
    assert.throws(
      () => parseUri(uri),
      (error) => error.code === "invalid_uri" && !JSON.stringify(error).includes("hunter2"),
      uri,
    );
  }
});
