// Masking passwords in output.

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { redactUri } from "../../src/contract/secrets.ts";
import { parseUri } from "../../src/providers/postgres/uri.ts";
import { check, from } from "../support/properties.ts";

Deno.test("no part of any password appears in a redacted URI or in its error", async () => {
  const password = fc.array(from(..."/:@?#%&=,1 "), { minLength: 2, maxLength: 4 }).map((parts) =>
    parts.join("Zq")
  );
  await check([password], (secret) => {
    for (
      const uri of [
        `postgres://user:${secret}@host:5432/db`,
        `postgres://host/db?password=${encodeURIComponent(secret)}&x=1`,
      ]
    ) {
      try {
        parseUri(uri);
      } catch (error) {
        return assert.doesNotMatch(JSON.stringify(error), /Zq/);
      } finally {
        assert.doesNotMatch(redactUri(uri), /Zq/);
      }
    }
  });
  const shown = {
    "postgres://user:pw@localhost:5432/mydb": "postgres://user:***@localhost:5432/mydb",
    "postgres://h:5432/db?password=a@b&sslmode=require":
      "postgres://h:5432/db?password=***&sslmode=require",
    "postgres://user@h:5432/db": "postgres://user@h:5432/db",
    "postgres://me@corp:pw@h/db": "postgres://me@corp:***@h/db",
    "postgres://u:${PW}@h/db": "postgres://u:${PW}@h/db",
    "ssh://me@host:22/srv/a@b": "ssh://me@host:22/srv/a@b",
    "file:///srv/a:b@c": "file:///srv/a:b@c",
  };
  for (const [uri, expected] of Object.entries(shown)) assert.equal(redactUri(uri), expected);
});
