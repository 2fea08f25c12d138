// The promises of release 0.2.0 for the providers whose servers need system packages.

import { compareAnswers, compareCursors, serveBoth, withRelease } from "../promises/compare.ts";
import { compareDatabase, SCHEMA } from "../promises/sql.ts";
import { projectOf, startShop } from "../support/kubernetes_project.ts";
import { startServer } from "../support/mysql.ts";
import { V2 } from "../support/released.ts";
import { startTabs } from "../support/tabs.ts";

for (const engine of ["mysql", "mariadb"]) {
  Deno.test(`0.2.0: answers and cursors of ${engine} are kept`, async (t) => {
    const server = await startServer(engine);
    await server.sql(`${SCHEMA} ANALYZE TABLE users, pairs, log, needles`);
    await compareDatabase(t, V2, { type: "mysql", uri: server.uri("writer"), placeholder: "?" });
    await server.stop();
  });
}

Deno.test("0.2.0: answers and cursors of kubernetes are kept", async (t) => {
  const { cluster } = await startShop();
  const project = withRelease(V2, projectOf(cluster.entry()));
  const answers = [
    "status",
    "ls",
    "describe",
    "read deployments/web",
    "describe deployments/web",
    "describe pods/web-5d-x",
    "read pods --where restarts>3 --fields name,status,restarts,labels,created_at",
    "read pods/pair/logs --tail 2",
    "search panic",
  ];
  await compareAnswers(t, project, answers.map((it) => it === "status" ? it : `${it} --from k`));
  const errors = ["read nodes --from k", "read pods/missing --from k"];
  await compareAnswers(t, project, errors, { fails: true });
  await using servers = await serveBoth(project);
  await compareCursors(t, servers, [
    ["ls", { from: "k", path: "pods", limit: 2 }],
    ["ls", { from: "k", recursive: true, limit: 25 }],
    ["read", { from: "k", path: "pods", fields: ["name", "status"], limit: 2 }],
    ["read", { from: "k", path: "pods/talker/logs", max_bytes: 4000 }],
    ["search", { from: "k", text: "needle", limit: 400 }],
  ]);
});

Deno.test("0.2.0: answers and cursors of browser are kept", async (t) => {
  const tabs = await startTabs();
  const lines = Array.from({ length: 60 }, (_, i) => `<p>Paragraph ${i} has a needle`);
  const { path } = await tabs.open("shop.test", `<title>Shop</title><h1>Tea</h1>${lines.join("")}`);
  const project = withRelease(V2, tabs.project("shop.test"));
  const answers = ["ls", `describe ${path}`, `read ${path}`, "search tea"];
  await compareAnswers(t, project, answers.map((line) => `${line} --from web`));
  await using servers = await serveBoth(project);
  await compareCursors(t, servers, [
    ["read", { from: "web", path, max_bytes: 900 }],
    ["search", { from: "web", text: "needle", limit: 25 }],
  ]);
  await tabs.browser.close();
});
