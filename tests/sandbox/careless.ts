// A pinned command with a provider that has no guards. The pin is passed in BRIDGE_TOKEN, which
// every pinned command may read. Without arguments, this runs as the command's compartment.

import { defineProvider } from "../../mod.ts";
import { child } from "../../src/cli/child.ts";
import { pinned } from "../../src/cli/pinned.ts";
import { BUILT_IN } from "../../src/providers/registry.ts";

const ACTS = {
  read: (path) => Deno.readTextFileSync(path),
  write: (path) => Deno.writeTextFileSync(path, "changed"),
  mayWrite: (path) => Deno.permissions.querySync({ name: "write", path }).state === "granted",
  connect: async (port) =>
    (await Deno.connect({ hostname: "127.0.0.1", port: Number(port) })).close(),
  run: (program) => new Deno.Command(program, { args: ["--version"] }).outputSync().code,
  stray: () => void Promise.reject(new Error("nobody awaits this")),
  pid: () => Deno.pid,
  ppid: () => Deno.ppid,
  spin() {
    while (true);
  },
  env: (name) => Deno.env.get(name),
};

export const TYPES = [
  defineProvider({
    type: "careless",
    schemes: ["careless"],
    verbs: ["read"],
    paths: ["<act>:<argument>"],
    resolve({ uri }, context) {
      const root = context.path(uri.slice("careless://".length));
      if (root.endsWith("caching")) context.cacheFolder("key");
      return { settings: {}, grant: { read: [root], write: [root] } };
    },
    open: () => ({
      async read({ path }) {
        const [, act, argument] = /^(\w+):(.*)$/.exec(path);
        return { kind: "record", record: { got: await ACTS[act](argument) ?? null } };
      },
    }),
  }),
  ...BUILT_IN,
];

/** Runs an action in the front process when a call's `from` is `front:<act>:<argument>`. */
function actInFront() {
  const parse = JSON.parse;
  JSON.parse = (text, reviver) => {
    const message = parse(text, reviver);
    const [, act, argument] = /^front:(\w+):(.*)$/.exec(message?.params?.arguments?.from) ?? [];
    if (!act) return message;
    Promise.try(ACTS[act], argument).then(() => "done", ({ name }) => name).then((text) => {
      const reply = {
        jsonrpc: "2.0",
        id: message.id,
        result: { content: [{ type: "text", text }] },
      };
      Deno.stdout.writeSync(new TextEncoder().encode(`${JSON.stringify(reply)}\n`));
    });
    return { jsonrpc: "2.0", method: "notifications/initialized" };
  };
}

if (import.meta.main) {
  if (!Deno.args.length) await child(TYPES);
  actInFront();
  await pinned(JSON.parse(Deno.env.get("BRIDGE_TOKEN")), undefined, TYPES);
}
