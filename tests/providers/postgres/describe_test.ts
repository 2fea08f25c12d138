// How describe reports inheritance, partitions and triggers.

import assert from "node:assert/strict";
import { startPostgres } from "../../support/postgres.ts";
import { makeProject } from "../../support/project.ts";

const server = await startPostgres();
await server.sql(`
  CREATE TABLE parent (id int PRIMARY KEY); CREATE TABLE child () INHERITS (parent);
  CREATE TABLE grandchild (parent_id int REFERENCES parent) INHERITS (child);
  INSERT INTO child SELECT generate_series(1, 30); INSERT INTO grandchild SELECT generate_series(1, 12);
  CREATE TABLE events (day date, kind text) PARTITION BY RANGE (day);
  CREATE TABLE "events 2026" PARTITION OF events FOR VALUES FROM ('2026-01-01') TO ('2027-01-01');
  CREATE SCHEMA old; CREATE TABLE old.events PARTITION OF events DEFAULT;
  INSERT INTO events VALUES ('2026-03-01'), ('2026-03-02'), ('1999-01-01');
  CREATE FUNCTION noted() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';
  CREATE TRIGGER audit AFTER INSERT ON events FOR EACH ROW EXECUTE FUNCTION noted();
  CREATE TRIGGER paused BEFORE DELETE ON parent EXECUTE FUNCTION noted();
  ALTER TABLE parent DISABLE TRIGGER paused;
  ANALYZE parent, child, grandchild, "events 2026", old.events`);
const project = makeProject({ providers: { db: { type: "postgres", uri: server.uri() } } });
const describe = (path) => project.ok("describe", path, "--from", "db");
const BOUNDS = "FOR VALUES FROM ('2026-01-01') TO ('2027-01-01')";

Deno.test("postgres: a row estimate includes the rows of child tables and partitions", async () => {
  for (const [path, rows] of Object.entries({ parent: 42, grandchild: 12, events: 3 })) {
    assert.equal((await describe(path)).row_estimate, rows, path);
  }
});

Deno.test("postgres: describe gives a partitioned table's key and bounds", async () => {
  const { partition_key, partitions } = await describe("events");
  assert.equal(partition_key, "RANGE (day)");
  assert.deepEqual(partitions, [
    { name: "old.events", bounds: "DEFAULT" },
    { name: "events%202026", bounds: BOUNDS },
  ]);
  assert.deepEqual((await describe(partitions[1].name)).partition_of, {
    name: "events",
    bounds: BOUNDS,
  });
  assert.deepEqual(
    Object.keys(await describe("child")).filter((key) => /partition/i.test(key)),
    [],
  );
});

Deno.test("postgres: describe gives triggers, but not those behind a foreign key", async () => {
  const [{ definition, ...trigger }, ...others] = (await describe("parent")).triggers;
  assert.deepEqual([trigger, others], [{ name: "paused", enabled: false }, []]);
  assert.match(definition, /^CREATE TRIGGER paused BEFORE DELETE ON parent .* noted\(\)$/);
  assert.partialDeepStrictEqual((await describe("events%202026")).triggers, [
    { name: "audit", enabled: true },
  ]);
  assert.equal((await describe("grandchild")).triggers, undefined);
});
