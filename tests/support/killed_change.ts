// A script that makes one change through the library, and kills itself just before its Nth write.
// Usage: <config> <N> <verb> <arguments as JSON>. It prints "done" if there is no Nth write.

import { openBridge } from "../../mod.ts";

const [config, fatal, verb, args] = Deno.args;
let writes = 0;

function killBefore(owner, names, isWrite = () => true) {
  for (const name of names) {
    const original = owner[name];
    owner[name] = function (...given) {
      if (isWrite(...given) && ++writes === Number(fatal)) Deno.kill(Deno.pid, "SIGKILL");
      return original.apply(this, given);
    };
  }
}

// A sync comes between a write and the next step, which may be a database's COMMIT.
killBefore(Deno.FsFile.prototype, ["write", "writeSync", "syncData"]);
killBefore(Deno, ["rename", "link", "remove", "mkdir"]);
killBefore(globalThis, ["fetch"], (request, init) => /PUT|DELETE/.test((init ?? request).method));

await using bridge = await openBridge({ config });
await bridge[verb](JSON.parse(args));
console.log("done");
