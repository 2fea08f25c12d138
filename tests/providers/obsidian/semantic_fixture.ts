// Shared fixtures for the semantic search tests.

import { PROBE } from "../../../src/providers/obsidian/semantic/cache.ts";
import { tempDir } from "../../support/servers.ts";
import { startWordModel } from "../../support/word_model.ts";
import { from, vault } from "./fixture.ts";

/** A vault with a model and a cache of its own. */
export function semanticVault(files, more = {}) {
  const model = startWordModel();
  const project = vault(files, { embedding: model.embedding, ...more });
  const cacheHome = project.env.XDG_CACHE_HOME = tempDir();
  return {
    ...project,
    model,
    cacheHome,
    search: (text, ...flags) => project.ok("search", text, "--semantic", "--from", from, ...flags),
    /** The passages that the model has embedded since this was last called. */
    sent: () => model.sent.splice(0).filter((text) => text !== PROBE && text.includes("\n")),
    cacheFiles() {
      const [{ name }] = Deno.readDirSync(`${cacheHome}/bridge`);
      const folder = `${cacheHome}/bridge/${name}`;
      return Array.from(Deno.readDirSync(folder), (file) => `${folder}/${file.name}`);
    },
    [Symbol.asyncDispose]: model[Symbol.asyncDispose],
  };
}

export const notIndexed = ({ skipped }) => skipped?.find(({ reason }) => reason === "not_indexed");

export const manyNotes = (count) =>
  Object.fromEntries(Array.from({ length: count }, (_, i) => [`n${i}.md`, `word${i} text\n`]));
