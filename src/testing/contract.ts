// Registers the contract tests for a third-party provider.

import assert from "node:assert/strict";
import type { Allowance, ProviderDefinition } from "../contract/definition.ts";
import type { Provider } from "../contract/provider.ts";
import { checkDefinition } from "../kit/plugins/module.ts";
import { checkResults } from "../kit/plugins/results.ts";
import { openBridge } from "../library.ts";
import { changeTests } from "./change_tests.ts";
import { type ContractFixture, from, type Register } from "./fixture.ts";
import { readTests } from "./read_tests.ts";
import { searchTests } from "./search_tests.ts";

const SAMPLE_BYTES = 1024;

/** Checks the offsets of every file. The core reads a small one in a single piece. */
function checkRanges(provider: Provider): Provider {
  const read: Provider["read"] = async (...args) => {
    const reading = await provider.read!(...args);
    if (reading.kind !== "file" || reading.bytes.size < 2) return reading;
    const length = Math.min(reading.bytes.size, SAMPLE_BYTES);
    const expected = Array.from(await reading.bytes.read(0, length)).slice(1);
    const actual = Array.from(await reading.bytes.read(1, length - 1));
    assert.deepEqual(actual, expected, "A file's read must start at the given offset");
    return reading;
  };
  return provider.read ? { ...provider, read } : provider;
}

/**
 * Registers the tests that every provider must pass, with `Deno.test`. They check pagination,
 * budgets, errors and the shapes of results, for `read` and each other verb that the provider
 * declares.
 *
 * The provider runs in the test's own process and with its permissions, so that you can debug it.
 *
 * @param fixture The provider, and the test data in its back end.
 * @throws {Error} If the definition is invalid, or the fixture lacks something that a verb needs.
 */
export function providerContract(fixture: ContractFixture): void {
  const { definition, uri, options } = fixture;
  checkDefinition(definition);
  const { type, verbs } = definition;
  const checked: ProviderDefinition = {
    ...definition,
    open: async (...args) => checkRanges(checkResults(await definition.open(...args))),
  };
  const allowing = (allow: Allowance[]): Register => (title, work) =>
    Deno.test(`${type} contract: ${title}`, async () => {
      const providers = { [from]: { ...options, type, uri, allow } };
      await using bridge = await openBridge({
        config: { version: "1", name: "contract", providers },
        providers: [checked],
      });
      await work(bridge);
    });
  readTests(allowing([]), fixture);
  if (verbs.includes("search")) searchTests(allowing([]), fixture);
  if (verbs.includes("write") && verbs.includes("delete")) {
    changeTests(allowing(["write", "delete"]), fixture.change);
  }
}
