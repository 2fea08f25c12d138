// Creates the example project that the docs use.
//
//   deno run -A examples/shop.ts <folder>

import { cpSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { fileURLToPath } from "node:url";

/** Copies the example project into `folder`, and creates its databases there. */
export function makeShop(folder: string): void {
  cpSync(fileURLToPath(new URL("shop", import.meta.url)), folder, { recursive: true });
  for (const name of ["shop", "hr"]) {
    using db = new DatabaseSync(join(folder, `${name}.db`));
    db.exec(Deno.readTextFileSync(join(folder, `${name}.sql`)));
  }
}

if (import.meta.main) makeShop(Deno.args[0] ?? "shop");
