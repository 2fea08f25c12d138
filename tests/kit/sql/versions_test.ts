// Comparing the version texts of database servers.

import assert from "node:assert/strict";
import { isOlder, versionWarnings } from "../../../src/kit/sql/versions.ts";

Deno.test("versions are compared by their numbers, whatever follows them", () => {
  for (const version of ["9.6.24", "10.23 (Debian 10.23-1.pgdg110+1)"]) {
    assert.equal(isOlder(version, "11"), true, version);
  }
  for (const version of ["11", "11.0", "18beta1"]) assert.equal(isOlder(version, "11"), false);
  assert.equal(isOlder("10.11.6-MariaDB", "10.5"), false);
  const [warning, ...others] = versionWarnings("PostgreSQL", "10.23 (Debian)", "11");
  assert.match(warning, /^PostgreSQL 10\.23 [^(]* 11\b/);
  assert.deepEqual(others, []);
});
