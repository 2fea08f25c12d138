// The picker when data and providers change while it is open. Only the keyboard is used.

import assert from "node:assert/strict";
import { openExplorer } from "../support/picker.ts";
import { makeProject, makeSqlite, writeFiles } from "../support/project.ts";
import { sleep, startSilentServer, until } from "../support/servers.ts";

const SELECTED = "[aria-selected=true] .label";
const names = Array.from({ length: 150 }, (_, i) => `f${100 + i}.txt`);

async function reload({ page }) {
  await sleep(500); // The URL is updated after a pause.
  await page.reload();
}

for (const browser of ["chrome", "firefox"]) {
  Deno.test(`the picker's selection after a reload, in ${browser}`, async (t) => {
    const project = makeProject({
      providers: {
        files: { type: "filesystem", uri: "file://./files" },
        db: { type: "sqlite", uri: "sqlite://./a.db" },
      },
      files: Object.fromEntries(
        names.map((name) => [`files/${name}`, `in ${name}\nin ${name}.\n`]),
      ),
    });
    const sql = (text) => makeSqlite(project.path("a.db"), text);
    sql("CREATE TABLE t (id INTEGER PRIMARY KEY, v); INSERT INTO t VALUES (10, 'a'), (20, 'b')");
    await using explorer = await openExplorer(t, project, browser);
    const { step } = explorer;

    await step("an item on the second page is found again", "from=files", async (ui) => {
      await ui.has(SELECTED, "f100.txt");
      await ui.press(...Array(10).fill("PageDown"), "Enter", "PageDown");
      await ui.has(SELECTED, "f210.txt");
      writeFiles(project.dir, { "files/a.txt": "" });
      await reload(ui);
      await ui.has(SELECTED, "f210.txt");
      Deno.removeSync(project.path("files/f210.txt"));
      await reload(ui);
      await ui.shows("The item that was selected has changed or is no longer here.", "lost");
    });

    await step("a row is found again, even the first", "from=db&rows=t", async (ui) => {
      await ui.has(SELECTED, "10");
      sql("INSERT INTO t VALUES (5, 'c')");
      await reload(ui);
      await ui.has("li .label", "5", "10", "20");
      await ui.has(SELECTED, "10");
      await ui.press("ArrowDown");
      await ui.has(SELECTED, "20");
      sql("UPDATE t SET id = 30 WHERE id = 20");
      await reload(ui);
      await ui.shows("has changed or is no longer here");
    });

    await step("another hit on the same line is not taken for it", "q=in+f100", async (ui) => {
      await ui.shows("line 2");
      await ui.press("ArrowDown");
      await ui.has(".content mark", "in f100.txt.\n");
      writeFiles(project.dir, { "files/f100.txt": "new\nin f100.txt\nin f100.txt.\n" });
      await reload(ui);
      await ui.shows("has changed or is no longer here");
    });

    await step("a failed Load more leaves the list", "from=files", async (ui) => {
      await ui.page.waitForSelector("#item-100");
      Deno.renameSync(project.path("files"), project.path("away"));
      await ui.press(...Array(10).fill("PageDown"), "Enter");
      await ui.shows(/Try again[^]*f198.txt/);
      Deno.renameSync(project.path("away"), project.path("files"));
      await ui.activate("Try again");
      await ui.shows("f249.txt");
    });
  });

  Deno.test(`the providers' health in the picker, in ${browser}`, async (t) => {
    using silent = startSilentServer();
    const project = makeProject({
      providers: {
        hung: { type: "postgres", uri: `postgres://reader@127.0.0.1:${silent.port}/db` },
        files: { type: "filesystem", uri: "file://./files" },
      },
      files: { "files/a.txt": "a needle" },
    });
    await using explorer = await openExplorer(t, project, browser);

    await explorer.step("each light is current, and none waits", "item=files", async (ui) => {
      const lightsAre = (...expected) =>
        until(async () => {
          const lights = await ui.page.$$eval(
            "li .dot",
            (dots) => dots.map((dot) => dot.ariaLabel),
          );
          return (assert.deepEqual(lights, expected), true);
        }, "the lights");
      await lightsAre("Checking", "Connected");
      await lightsAre("Not connected", "Connected");
      Deno.renameSync(project.path("files"), project.path("away"));
      await lightsAre("Not connected", "Not connected");
      await ui.shows(/Health.*\s.*files/, "health");
      Deno.renameSync(project.path("away"), project.path("files"));
      await ui.activate("Refresh");
      await lightsAre("Not connected", "Connected");
    });

    await explorer.step(
      "a search does not wait the server's full timeout",
      "q=needle",
      async (ui) => {
        await ui.shows(/hung: Timed out after 5 s[^]*a needle/);
      },
    );
  });
}
