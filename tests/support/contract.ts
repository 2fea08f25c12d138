import assert from "node:assert/strict";
import { loadConfig } from "../../src/config/load.ts";
import { openProject } from "../../src/config/project.ts";
import { takeSnapshot } from "../../src/config/snapshot.ts";
import { VERBS } from "../../src/core/verbs.ts";
import { BUILT_IN } from "../../src/providers/registry.ts";
import { assertStored, changeTests } from "../../src/testing/change_tests.ts";
import { from } from "../../src/testing/fixture.ts";
import { readTests } from "../../src/testing/read_tests.ts";
import { searchTests } from "../../src/testing/search_tests.ts";
import { faultContract } from "./fault_contract.ts";
import { editContract, gapContract } from "./loss_contract.ts";
import { serveStdio } from "./mcp.ts";
import { makeProject, rejects } from "./project.ts";
import { refusesOutside } from "./scope_contract.ts";
import { searchContract } from "./search_contract.ts";

/**
 * Registers the exported contract tests, and those that only built-in providers must pass. The
 * fixture describes a running back end:
 *
 * - `entry`: its entry in bridge.yaml, with no variables and no `allow`.
 * - `others`: other entries that it refers to.
 * - `dir`: the project's folder, if the entry has relative paths.
 * - `list`: a path whose listing has at least 3 entries; the root by default.
 * - `big`: a path whose content is text or rows of well over 3,000 bytes.
 * - `missing`: a path that does not exist.
 * - `outside`: paths that must be refused, grouped by error. See `refusesOutside`.
 * - `forbidden`: text stored at those paths, which no result may contain.
 * - `search`, if it has that verb: arguments that give at least 3 hits.
 * - `planted`: a word stored in each kind of location, readable or not. See `gapContract`.
 * - `secrets`: strings that no output may contain.
 * - `grant`: its exact `read` and `net` grant.
 * - `network`, if it has one: the `upstream` (`{ port }` or `{ path }`), and `via(port)`, the entry
 *   that reaches the back end through a proxy on that port. Set `listsOffline` if `ls` makes no
 *   request.
 * - `change`, if it can write and delete: a free `path`, two contents `first` and `second`
 *   (strings, or objects that `read` returns), an `entry` if writing needs a different one, and
 *   `ifMatch: false` if the back end has no conditional write. `stored()` returns the back end's
 *   state, including what is outside the scope, without going through Bridge.
 */
export function providerContract(name, fixture) {
  const {
    entry,
    others,
    dir,
    list = "",
    big,
    missing,
    outside,
    forbidden,
    search,
    secrets = [],
    grant,
    change,
  } = fixture;
  const base = makeProject({ dir });
  const projectWith = (it) => (base.configure({ ...others, [from]: it }), base);
  const definition = BUILT_IN.find(({ type }) => type === entry.type);
  const searches = definition.verbs.includes("search");
  const test = (title, work, it = entry) =>
    Deno.test(`${name} contract: ${title}`, async () => {
      const project = projectWith(it);
      await using bridge = await project.open();
      await work(bridge, project);
    });

  test("its driver has exactly the methods that it declares", async (_, { config }) => {
    const { providers: [{ binding }] } = await takeSnapshot(
      openProject(loadConfig(config), BUILT_IN),
      [from],
    );
    const context = { name: from, source: "", allow: [], serving: false, invalidate() {} };
    const provider = await definition.open(
      JSON.parse(JSON.stringify(binding.value.settings)),
      context,
    );
    // The core runs SQL over files.
    const queriesFiles = definition.writesFiles || definition.readsUrls;
    const own = definition.verbs.filter((verb) => verb !== "query" || !queriesFiles);
    assert.deepEqual(Object.keys(VERBS).filter((verb) => provider[verb]), [
      ...own,
      ...definition.movesFiles ? ["move"] : [],
    ]);
    assert.equal(!!provider.restore, !!definition.undoable);
    await provider.close?.();
  });

  const unreadable = fixture.planted?.filter((it) => it.skipped === "unreadable")
    .map(({ example }) => example);
  readTests(test, { ...fixture, definition, unreadable });

  test("nothing outside its scope is reachable, and nothing changes without allow", async (bridge) => {
    await refusesOutside(bridge, outside, { read: {}, ls: {}, describe: {} });
    if (forbidden) assert.deepEqual((await bridge.search({ from, text: forbidden })).hits, []);
    for (
      const [verb, args] of [["query", { statement: "x" }], ["write", { path: big, content: "" }], [
        "delete",
        { path: big },
      ]]
    ) {
      await rejects(
        bridge[verb]({ from, ...args }),
        definition.verbs.includes(verb) ? "not_allowed" : "unsupported_operation",
      );
    }
  });

  test(
    "it works under exactly its grant: per call, pinned and served, and prints no secret",
    async (bridge, project) => {
      const permissions = await project.ok("permissions", "--from", from);
      assert.deepEqual({ read: permissions.read, net: permissions.net }, {
        read: grant.read.toSorted(),
        net: grant.net.toSorted(),
      });
      // Deno requires write access to a Unix socket. Nothing else is writable.
      assert.deepEqual(permissions.write.filter((path) => !grant.net.includes(`unix:${path}`)), []);

      const expected = await bridge.read({ from, path: big, max_bytes: 2000 });
      const pinned = await project.pin();
      const printed = [
        permissions,
        pinned.installed,
        Deno.readTextFileSync(pinned.command),
        atob(expected.metadata.next_cursor.replace(/-/g, "+").replace(/_/g, "/")),
      ];
      for (const command of [project, pinned]) {
        assert.deepEqual(
          await command.ok("read", big, "--from", from, "--max-bytes", "2000"),
          expected,
        );
        const status = await command.ok("status", "--check");
        printed.push(
          status,
          await command.fails("provider_error", "read", missing, "--from", from),
        );
      }
      await using mcp = await serveStdio(project);
      assert.deepEqual(await mcp.call("read", { from, path: big, max_bytes: 2000 }), expected);
      assert.deepEqual(
        await mcp.call("ls", { from, path: list, limit: 3 }),
        await bridge.ls({ from, path: list, limit: 3 }),
      );
      if (searches) assert.ok((await mcp.call("search", { from, ...search })).hits.length >= 3);
      else await mcp.fails("unsupported_operation", "search", { from, text: "x" });
      printed.push(expected, await mcp.call("describe"), await mcp.call("describe", { from }));
      for (const secret of secrets) {
        assert.ok(
          !JSON.stringify(printed).includes(secret),
          `${secret} was printed`,
        );
      }
    },
  );

  if (searches) {
    searchTests(test, { ...fixture, definition });
    gapContract(test, fixture);
    searchContract(test, definition, fixture);
  }
  if (fixture.network) faultContract(name, fixture, projectWith);
  if (!change) return;
  const { path, first, second, stored, ifMatch = true } = change;
  const writable = { ...change.entry ?? entry, allow: ["write", "delete"] };
  if (definition.writesFiles) editContract((title, work) => test(title, work, writable), path);
  changeTests((title, work) => test(title, work, writable), change);

  test("nothing outside its scope can be changed", async (bridge) => {
    const before = await stored();
    const write = { content: first, overwrite: true };
    await refusesOutside(bridge, outside, { write, delete: {} });
    assert.deepEqual(await stored(), before);

    await bridge.write({ from, path, ...write });
    assert.notDeepEqual(await stored(), before, "The fixture's `stored` must notice a write");
    await bridge.delete({ from, path });
  }, writable);

  test(
    "changes work under the grant, and exactly one of two writers with the same version wins",
    async (bridge, project) => {
      const text = (content) => typeof content === "string" ? content : JSON.stringify(content);
      const { version } = await project.ok("write", path, "--from", from, { stdin: text(first) });
      const pinned = await project.pin();
      if (ifMatch) {
        const outcomes = await Promise.all(
          [project, pinned].map((command) =>
            command.run("write", path, "--from", from, "--if-match", version, {
              stdin: text(second),
            })
          ),
        );
        assert.deepEqual(outcomes.map(({ json, error }) => json?.status ?? error.code).sort(), [
          "conflict",
          "updated",
        ]);
        await assertStored(bridge, change, second);
      }
      await using mcp = await serveStdio(project);
      await mcp.call("write", { from, path, content: first, overwrite: true });
      await assertStored(bridge, change, first);
      assert.equal((await pinned.ok("delete", path, "--from", from)).status, "deleted");
      await rejects(bridge.read({ from, path }), "provider_error/not_found");
    },
    writable,
  );
}
