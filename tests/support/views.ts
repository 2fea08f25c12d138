import { makeProject } from "./project.ts";

/** Opens a filesystem provider `f` over these files, and returns its verbs and its project. */
export async function openFiles(files, keys = {}, options = {}) {
  const project = makeProject({
    providers: { f: { type: "filesystem", uri: "file://./d", ...keys } },
    files: Object.fromEntries(Object.entries(files).map(([name, it]) => [`d/${name}`, it])),
  });
  const bridge = await project.open(options);
  const verb = (name) => (args) => bridge[name]({ from: "f", ...args });
  const read = verb("read");
  return {
    project,
    ...Object.fromEntries(
      ["search", "describe", "write", "edit", "delete"].map((name) => [name, verb(name)]),
    ),
    read,
    text: async (path, more) => (await read({ path, view: "text", ...more })).data.content,
    /** Returns the rows as JSON text, so that exact numbers keep their digits. */
    rows: async (path, more) =>
      JSON.stringify((await read({ path, view: "rows", ...more })).data.content),
    metadata: async (path, view, more) => (await read({ path, view, ...more })).metadata,
    query: (statement, params, more) => bridge.query({ from: "f", statement, params, ...more }),
    /** Returns one column of the rows. */
    column: async (path, name, more) =>
      (await read({ path, view: "rows", limit: 10_000, ...more })).data.content.map((row) =>
        row[name]
      ),
    /** Returns a statement's rows as arrays. */
    select: async (statement, params, more) =>
      (await bridge.query({ from: "f", statement, params, ...more })).data.content.map(
        Object.values,
      ),
    [Symbol.asyncDispose]: () => bridge.close(),
  };
}
