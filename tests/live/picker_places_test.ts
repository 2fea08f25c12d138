// Large tables in the picker, and how navigation affects the browser history.

import assert from "node:assert/strict";
import { launchBrowser, startChatSites } from "../support/browser.ts";
import { CHECKOUT } from "../support/installed.ts";
import { serveHttp, TOKEN } from "../support/mcp.ts";
import { drivePicker } from "../support/picker.ts";
import { makeProject, makeSqlite } from "../support/project.ts";
import { run, tempDir, until } from "../support/servers.ts";

Deno.test("picker navigation", async (t) => {
  const lines = Array.from({ length: 250 }, (_, i) => `${i + 1},${i * 2},x\n`).join("");
  const project = makeProject({
    providers: {
      db: { type: "sqlite", uri: "sqlite://./a.db" },
      files: { type: "filesystem", uri: "file://./files" },
    },
    files: { "files/a & b/#1 50%/n.csv": `id,net: €,"a, b"\n${lines}` },
  });
  makeSqlite(
    project.path("a.db"),
    `CREATE TABLE big (id INTEGER PRIMARY KEY); CREATE TABLE empty (reason TEXT);
    WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 150000) INSERT INTO big SELECT i FROM n;
    DELETE FROM big WHERE id = 7`,
  );
  const built = tempDir();
  await run(Deno.execPath(), ["task", "build:extension", built], { cwd: CHECKOUT });
  await using server = await serveHttp(project);
  await using sites = await startChatSites();
  await using launched = await launchBrowser("chrome", sites, built);
  const popup = await launched.popup();
  const page = await launched.browser.newPage();
  const { press, shows } = drivePicker(page);
  const click = (label) => page.locator(`.preview button::-p-text(${label})`).click();

  await t.step(
    "a large table is counted only when asked, and an empty one has a schema",
    async () => {
      await page.goto(`${server.url}#token=${TOKEN}`);
      await shows(/Sandbox grant/);
      await press("Enter");
      await shows(/100 of about 150,000 rows/);
      await click("Count");
      await shows(/100 of 149,999 rows/);
      await press("ArrowDown");
      await shows(/0 rows\s+No rows/);
      await click("Schema");
      await shows(/reason\s+TEXT/);
    },
  );

  await t.step("a file's rows are counted and sorted, and odd names survive a reload", async () => {
    await press("ArrowLeft", "ArrowDown", "Enter", "Enter", "Enter");
    await shows(/100 of 250 rows/);
    await click("net");
    await page.waitForSelector("th[aria-sort=ascending]");
    assert.equal((await page.$$("th button")).length, 2);
    await click("net");
    await shows(/a, b\s+not checked\s+250\s+498/);
    await press("ArrowRight");
    await page.waitForSelector("#item-100");
    await page.reload();
    await shows(/Providers\s+files\s+a & b\s+#1 50%\s+n.csv\s+Refresh\s+250\s+498/);
    await page.goBack();
    await shows(/#1 50%\s+Refresh\s+n.csv\s+[\d.]+ kB/);
  });

  await t.step("in a chat page, it leaves the address and the history alone", async () => {
    await popup.bringToFront();
    await popup.locator("[name=token]").fill(`${server.url}#token=${TOKEN}`);
    await popup.keyboard.press("Enter");
    await drivePicker(popup).shows(/Sandbox grant/);
    await page.bringToFront();
    await page.goto("https://poe.com/#chat");
    await page.waitForSelector("bridge-context");
    const state = () => page.evaluate("[location.href, history.length]");
    const before = await state();
    await page.click("[data-box]");
    await page.keyboard.type("@context");
    const frame = () => page.mainFrame().childFrames().at(-1);
    const inFrame = drivePicker(page, "chrome", frame);
    await inFrame.shows(/Sandbox grant/);
    await until(() => frame().evaluate('document.activeElement.matches("input")'), "the focus");
    await press("ArrowDown", "Enter", "Enter", "Enter");
    await inFrame.shows(/100 of 250 rows/);
    assert.deepEqual(await state(), before);
  });
});
