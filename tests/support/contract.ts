import assert from "node:assert/strict";
import { loadConfig } from "../../src/config/load.ts";
import { openProject } from "../../src/config/project.ts";
import { takeSnapshot } from "../../src/config/snapshot.ts";
import { VERBS } from "../../src/core/verbs.ts";
import { BUILT_IN } from "../../src/providers/registry.ts";
import { faultContract } from "./fault_contract.ts";
import { editContract, gapContract } from "./loss_contract.ts";
import { serveStdio } from "./mcp.ts";
import { allPages, makeProject, rejects } from "./project.ts";
import { refusesOutside } from "./scope_contract.ts";
import { searchContract } from "./search_contract.ts";

const from = "it";
const size = (value) => new TextEncoder().encode(JSON.stringify(value)).length;

function contentOf(pages) {
  const contents = pages.map(({ data }) => data.content);
  return pages[0].data.type === "text" ? contents.join("") : contents.flat();
}

/**
 * Registers the tests that every provider must pass. The fixture describes a running back end:
 *
 * - `entry`: its entry in bridge.yaml, with no variables and no `allow`.
 * - `others`: other entries that it refers to.
 * - `dir`: the project's folder, if the entry has relative paths.
 * - `list`: a path whose listing has at least 3 entries; the root by default.
 * - `big`: a path whose content is text or rows of well over 3,000 bytes.
 * - `missing`: a path that does not exist.
 * - `outside`: paths that must be refused, grouped by error. See `refusesOutside`.
 * - `forbidden`: text stored at those paths, which no result may contain.
 * - `search`: arguments that give at least 3 hits.
 * - `planted`: a word stored in each kind of location, readable or not. See `gapContract`.
 * - `secrets`: strings that no output may contain.
 * - `grant`: its exact `read` and `net` grant.
 * - `network`, if it has one: the `upstream` (`{ port }` or `{ path }`), and `via(port)`, the entry
 *   that reaches the back end through a proxy on that port.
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
  const test = (title, work, it = entry) =>
    Deno.test(`${name} contract: ${title}`, async () => {
      const project = projectWith(it);
      await using bridge = await project.open();
      await work(bridge, project);
    });

  test("it has the verbs that it declares, and it is healthy", async (bridge, { config }) => {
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
    const own = definition.verbs.filter((verb) => verb !== "query" || !definition.writesFiles);
    assert.deepEqual(Object.keys(VERBS).filter((verb) => provider[verb]), [
      ...own,
      ...definition.movesFiles ? ["move"] : [],
    ]);
    assert.equal(!!provider.restore, !!definition.undoable);
    await provider.close?.();
    const health = (await bridge.status()).providers[from];
    assert.equal(health.connected, true, health.message);
    assert.notDeepEqual(await bridge.describe({ from }), {});
  });

  test("every listed path can be passed to ls or read", async (bridge) => {
    const { entries } = await bridge.ls({ from, path: list, recursive: true, limit: 60 });
    assert.ok(entries.length >= 3);
    for (const { name, path, entry_type, size } of entries) {
      assert.ok(name && path && entry_type);
      if (entry_type === "directory") assert.equal(size, undefined);
      if (fixture.planted.some((p) => p.skipped === "unreadable" && p.example === path)) continue;
      await bridge[entry_type === "directory" ? "ls" : "read"]({ from, path, limit: 2 });
    }
  });

  test("cursors return each entry once, and are valid only for their own call", async (bridge) => {
    for (const order of [{}, { recursive: true }, { sort: "updated" }]) {
      const args = { from, path: list, ...order };
      const whole = await bridge.ls(args);
      assert.equal(whole.next_cursor, undefined);
      const limit = Math.ceil(whole.entries.length / 7);
      const pages = await allPages(bridge.ls, { ...args, limit });
      assert.deepEqual(pages.flatMap(({ entries }) => entries), whole.entries);
      assert.ok(pages.every(({ entries }) => entries.length > 0 && entries.length <= limit));
      assert.equal(
        (await bridge.ls({ ...args, limit: whole.entries.length })).next_cursor,
        undefined,
      );
      await rejects(
        bridge.read({ from, path: big, cursor: pages[0].next_cursor }),
        "invalid_cursor",
      );
    }
    await rejects(bridge.ls({ from, path: list, cursor: "nonsense" }), "invalid_cursor");
  });

  test("depth returns the upper levels of a recursive listing", async (bridge) => {
    const paths = async (args) =>
      (await allPages(bridge.ls, { from, path: list, ...args }))
        .flatMap(({ entries }) => entries.map(({ path }) => path));
    const all = await paths({ recursive: true });
    const levelOf = (path) => path.split("/").length - all[0].split("/").length + 1;
    const expected = all.filter((path) => levelOf(path) <= 2);
    assert.deepEqual(await paths({ depth: 2, limit: Math.ceil(expected.length / 3) }), expected);
  });

  test("a hit's context is what read returns for those lines", async (bridge) => {
    const { hits } = await bridge.search({ from, ...search, context: 1, limit: 4 });
    assert.ok(hits.length >= 3);
    for (const { path, line, context, context_line } of hits) {
      if (line === undefined) {
        assert.equal(context, undefined);
        continue;
      }
      const lines = `${Math.max(1, line - 1)}:${line + 1}`;
      const { content } = (await bridge.read({ from, path, lines })).data;
      assert.deepEqual(
        [context, context_line],
        [content.replaceAll("\r\n", "\n").replace(/\n$/, ""), Math.max(1, line - 1)],
      );
    }
  });

  test("every page fits the budget, and the pages add up to the whole item", async (bridge) => {
    const whole = await bridge.read({ from, path: big, limit: 100_000 });
    assert.equal(whole.metadata.truncated, undefined);
    const max_bytes = Math.max(1500, Math.ceil(size(whole) / 9));
    const pages = await allPages(bridge.read, { from, path: big, max_bytes });
    assert.ok(pages.length > 2);
    for (const page of pages) {
      assert.ok(size(page) <= max_bytes, `${size(page)} is over ${max_bytes}`);
      assert.equal(page.metadata.truncated, page === pages.at(-1) ? undefined : true);
    }
    assert.deepEqual(contentOf(pages), contentOf([whole]));
  });

  test("search paginates, and its paths can be read", async (bridge) => {
    const { hits } = await bridge.search({ from, ...search, limit: 12 });
    assert.ok(hits.length >= 3, JSON.stringify(hits));
    const first = await bridge.search({ from, ...search, limit: 2 });
    const rest = await bridge.search({ from, ...search, limit: 10, cursor: first.next_cursor });
    assert.deepEqual([...first.hits, ...rest.hits], hits);
    for (const hit of hits.slice(0, 3)) {
      assert.equal(hit.from, from);
      assert.equal(typeof hit.snippet, "string");
      await bridge.read({ from, path: hit.path });
    }
  });

  test("nothing outside its scope is reachable, and nothing changes without allow", async (bridge) => {
    await rejects(bridge.read({ from, path: missing }), "provider_error/not_found");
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
      assert.ok((await mcp.call("search", { from, ...search })).hits.length >= 3);
      printed.push(expected, await mcp.call("describe"), await mcp.call("describe", { from }));
      for (const secret of secrets) {
        assert.ok(
          !JSON.stringify(printed).includes(secret),
          `${secret} was printed`,
        );
      }
    },
  );

  gapContract(test, fixture);
  searchContract(test, definition, fixture);
  if (fixture.network) faultContract(name, fixture, projectWith);
  if (!change) return;
  const { path, first, second, stored, ifMatch = true } = change;
  const writable = { ...change.entry ?? entry, allow: ["write", "delete"] };
  if (definition.writesFiles) editContract((title, work) => test(title, work, writable), path);
  const assertStored = async (bridge, content) => {
    const { data, metadata } = await bridge.read({ from, path });
    if (typeof content === "string") assert.equal(data.content, content);
    else assert.partialDeepStrictEqual(data.content, change.readBack?.(content) ?? content);
    return metadata.version;
  };

  test("a write replaces only when told to, and a dry run changes nothing", async (bridge) => {
    assert.equal(
      (await bridge.write({ from, path, content: first, dry_run: true })).status,
      "dry_run",
    );
    await rejects(bridge.read({ from, path }), "provider_error/not_found");
    const created = await bridge.write({ from, path, content: first });
    assert.deepEqual(created, {
      status: "created",
      path,
      version: await assertStored(bridge, first),
    });
    await rejects(bridge.write({ from, path, content: second }), "conflict");
    const updated = await bridge.write({ from, path, content: second, overwrite: true });
    assert.deepEqual(updated, {
      status: "updated",
      path,
      version: await assertStored(bridge, second),
    });
    assert.notEqual(updated.version, created.version);

    const stale = { from, path, if_match: created.version };
    const refusal = ifMatch ? "conflict" : "unsupported_operation";
    await rejects(bridge.write({ ...stale, content: first }), refusal);
    await rejects(bridge.delete(stale), refusal);
    assert.equal((await bridge.delete({ from, path, dry_run: true })).status, "dry_run");
    await assertStored(bridge, second);
    assert.deepEqual(await bridge.delete({ from, path }), { status: "deleted", path });
    await rejects(bridge.delete({ from, path }), "provider_error/not_found");
  }, writable);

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
        await assertStored(bridge, second);
      }
      await using mcp = await serveStdio(project);
      await mcp.call("write", { from, path, content: first, overwrite: true });
      await assertStored(bridge, first);
      assert.equal((await pinned.ok("delete", path, "--from", from)).status, "deleted");
      await rejects(bridge.read({ from, path }), "provider_error/not_found");
    },
    writable,
  );
}
