// Audited changes to a store while another writer races with them.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { allow, audited } from "../../support/audit.ts";
import { fakeS3, s3Error } from "../../support/fake_s3.ts";
import { rejects } from "../../support/project.ts";

const from = "store";
const contents = ({ objects }) => Object.fromEntries([...objects].map(([k, v]) => [k, `${v}`]));

/** Starts a store that runs `interfere` once, just before it handles `method` on the key "a". */
function racingStore(method, interfere) {
  let hasRaced = false;
  const store = fakeS3({ a: "old" }, {
    intercept(request) {
      if (hasRaced || request.method !== method || request.key !== "a") return;
      hasRaced = true;
      return interfere(store.objects);
    },
  });
  return store;
}

const overwriteIt = (objects) => void objects.set("a", Buffer.from("theirs"));
const projectOn = ({ entry }) => audited({ providers: { [from]: { ...entry, allow } } });

Deno.test("s3: a write or a delete saves the object that it really replaces", async () => {
  for (
    const [verb, method, args] of [
      ["write", "PUT", { content: "mine", overwrite: true }],
      ["delete", "DELETE", {}],
    ]
  ) {
    await using store = racingStore(method, overwriteIt);
    const project = projectOn(store);
    await using bridge = await project.open();
    await bridge[verb]({ from, path: "a", ...args });
    await project.ok("undo", "--since", "1h");
    assert.deepEqual(contents(store), { a: "theirs" });
  }
});

Deno.test("s3: a move whose source is not removed says so, and can be undone", async () => {
  const refuse = () => s3Error(403, "AccessDenied");
  await using store = racingStore("DELETE", refuse);
  const project = projectOn(store);
  await using bridge = await project.open();
  await rejects(bridge.move({ from, path: "a", to: "b" }), "provider_error", /copied to "b"/);
  assert.deepEqual(contents(store), { a: "old", b: "old" });
  await project.ok("undo", (await project.lastChange()).id);
  assert.deepEqual(contents(store), { a: "old" });
});

Deno.test("s3: neither a move nor an undo removes an object that was just replaced", async () => {
  await using moved = racingStore("DELETE", overwriteIt);
  await projectOn(moved).fails("conflict", "move", "a", "--to", "b", "--from", from);
  assert.deepEqual(contents(moved), { a: "theirs", b: "old" });

  await using store = racingStore("PUT", overwriteIt);
  const project = projectOn(store);
  await project.ok("delete", "a", "--from", from);
  await project.fails("conflict", "undo", "--since", "1h");
  assert.deepEqual(contents(store), { a: "theirs" });
});
