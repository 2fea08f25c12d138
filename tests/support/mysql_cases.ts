// Defines tests that each get their own tables on a MySQL or MariaDB server.

import { allPages } from "./project.ts";

export const from = "db";

/** Returns `test(title, sql, work, grants)`. With `grants`, Bridge has only those privileges. */
export function testsOn(server) {
  return (title, sql, work, grants) => {
    Deno.test(`${server.title}: ${title}`, async () => {
      const project = await server.project(sql, grants && { uri: server.uri("narrow") });
      if (grants) await server.account("narrow", ...grants);
      await using bridge = await project.open();
      const verb = (name) => (path, more) => bridge[name]({ from, path, ...more });
      await work({
        bridge,
        read: verb("read"),
        remove: verb("delete"),
        describe: verb("describe"),
        write: (path, content, more) => verb("write")(path, { content, ...more }),
        rows: async (path, more) =>
          (await allPages(bridge.read, { from, path, ...more })).flatMap(({ data }) =>
            data.content
          ),
      });
    });
  };
}
