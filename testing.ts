/**
 * The tests that every provider must pass, for the authors of plug-ins and custom providers.
 *
 * @example
 * ```ts ignore
 * import { providerContract } from "@bridge/core/testing";
 * import definition from "./mod.ts";
 *
 * providerContract({
 *   definition,
 *   uri: "redis://localhost:6379",
 *   big: "events",
 *   missing: "no-such-key",
 *   search: { text: "refund" },
 * });
 * ```
 *
 * @module
 */

export type { ContractChange, ContractFixture, ContractSearch } from "./src/testing/fixture.ts";
export { providerContract } from "./src/testing/contract.ts";
