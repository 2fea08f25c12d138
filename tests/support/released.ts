// Installs each release from this repository's history, and compares its answers with today's.

import { join } from "node:path";
import { CHECKOUT, commandIn } from "./installed.ts";
import { run } from "./servers.ts";

/** Installs the everyday command from a release's source, as its own `deno task install` does. */
async function install(version, commit) {
  const folder = join(CHECKOUT, "dist", `released-${version}`);
  const release = { version, source: join(folder, "source"), command: commandIn(folder, "bridge") };
  const wanted = [commit, Deno.execPath(), folder].join("\n");
  using lock = Deno.openSync(`${folder}.lock`, { create: true, write: true });
  await lock.lock(true);
  const stamp = join(folder, "stamp");
  if (await Deno.readTextFile(stamp).catch(() => "") === wanted) return release;
  await Deno.remove(folder, { recursive: true }).catch(() => {});
  Deno.mkdirSync(release.source, { recursive: true });
  const archive = join(folder, "source.tar");
  await run("git", ["archive", "--output", archive, commit], { cwd: CHECKOUT }).catch((cause) => {
    throw new Error("These tests need git and the whole history: git fetch --unshallow", { cause });
  });
  await run("tar", ["-xf", archive], { cwd: release.source });
  await run(Deno.execPath(), ["task", "install"], {
    cwd: release.source,
    env: { DENO_INSTALL_ROOT: folder },
  });
  await Deno.writeTextFile(stamp, wanted);
  return release;
}

export const V1 = await install("0.1.0", "7759c58523cc3d1e3fdebc54b8cea6ae3c3978c4");
export const V2 = await install("0.2.0", "fe7c1b856fe52b159f535d287d10d177dacb917a");
export const RELEASES = [V1, V2];
export const RELEASED_BRIDGE = V1.command;

// Text for people, timings, and cursors, which are opaque: only their type is promised.
const FREE =
  /^(message|suggestion|notice|warning|description|summary|meaning|usage|BRIDGE_ROBOT|next_cursor|(elapsed|latency)_ms)$/;
// Lists of text for people. Their sentences may be split or joined.
const FREE_LISTS = /^(warnings|stale)$/;

/**
 * Where `now` does not hold all of `then`. Objects may gain keys. Arrays must match item by item,
 * unless `grows(key)` makes them sets that may gain members.
 */
export function losses(then, now, grows = () => false, path = []) {
  const key = String(path.at(-1));
  const lost = () => [`${path.join(".")}: ${JSON.stringify(then)} is now ${JSON.stringify(now)}`];
  if (then === null || typeof then !== "object") {
    return then === now || FREE.test(key) && typeof then === typeof now ? [] : lost();
  }
  if (!now || typeof now !== "object" || Array.isArray(then) !== Array.isArray(now)) return lost();
  if (Array.isArray(then) && FREE_LISTS.test(key)) return then.length && !now.length ? lost() : [];
  if (Array.isArray(then) && grows(key)) {
    const isKept = (item) => now.some((other) => !losses(item, other, grows).length);
    return then.every(isKept) ? [] : lost();
  }
  if (Array.isArray(then) && then.length !== now.length) return lost();
  return Object.entries(then).flatMap(([name, value]) =>
    losses(value, now[name], grows, [...path, name])
  );
}
