// The contract tests of `write` and `delete`.

import assert from "node:assert/strict";
import type { Bridge } from "../library.ts";
import { rejects } from "./assertions.ts";
import { type ContractChange, from, type Register } from "./fixture.ts";

/** `readBack` returns the record that `read` gives, if that is not the one that was written. */
export type CheckedChange = ContractChange & { readBack?(content: object): object };

/** Asserts that the item has this content, and returns its version. */
export async function assertStored(
  bridge: Bridge,
  { path, readBack }: CheckedChange,
  content: ContractChange["first"],
): Promise<string | undefined> {
  const { data, metadata } = await bridge.read({ from, path });
  if (typeof content === "string") assert.equal(data.content, content);
  else {
    // The back end may add fields, such as an id.
    const record: object = Object(data.content);
    assert.deepEqual(record, { ...record, ...readBack?.(content) ?? content });
  }
  return metadata.version;
}

/** `test` must allow `write` and `delete`. */
export function changeTests(test: Register, change?: CheckedChange): void {
  assert.ok(change, 'The provider has write and delete, so the fixture needs "change"');
  const { path, first, second, ifMatch = true } = change;

  test("a write replaces only when told to, and a dry run changes nothing", async (bridge) => {
    const dryRun = await bridge.write({ from, path, content: first, dry_run: true });
    assert.equal(dryRun.status, "dry_run");
    await rejects(bridge.read({ from, path }), "provider_error/not_found");
    const created = await bridge.write({ from, path, content: first });
    const version = await assertStored(bridge, change, first);
    assert.deepEqual(created, { status: "created", path, version });
    await rejects(bridge.write({ from, path, content: second }), "conflict");
    assert.deepEqual(await bridge.write({ from, path, content: second, overwrite: true }), {
      status: "updated",
      path,
      version: await assertStored(bridge, change, second),
    });
    assert.notEqual(await assertStored(bridge, change, second), version);

    const stale = { from, path, if_match: version };
    const refusal = ifMatch ? "conflict" : "unsupported_operation";
    await rejects(bridge.write({ ...stale, content: first }), refusal);
    await rejects(bridge.delete(stale), refusal);
    assert.equal((await bridge.delete({ from, path, dry_run: true })).status, "dry_run");
    await assertStored(bridge, change, second);
    assert.deepEqual(await bridge.delete({ from, path }), { status: "deleted", path });
    await rejects(bridge.delete({ from, path }), "provider_error/not_found");
  });
}
