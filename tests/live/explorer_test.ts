import assert from "node:assert/strict";
import { partialSummary } from "../../src/contract/summaries.ts";
import {
  HTML_NAME,
  HTML_TEXT,
  launchBrowser,
  showcase,
  startChatSites,
} from "../support/browser.ts";
import { serveHttp, TOKEN } from "../support/mcp.ts";
import { drivePicker } from "../support/picker.ts";
import { sqliteEngine } from "../support/protection/engines.ts";
import { protectedProject } from "../support/protection/fixture.ts";
import { freePort, sleep, until } from "../support/servers.ts";
import { openTerminal } from "../support/terminal.ts";

const summary = (metadata) => RegExp.escape(partialSummary(metadata));

Deno.test("on a terminal, the server prints its link plainly", async () => {
  await using terminal = await openTerminal(showcase(), ["bash", "--norc"]);
  const port = freePort();
  await terminal.type(`bridge serve --transport http --port ${port}\n`);
  const screen = await terminal.shows(new RegExp(`^  http://127.0.0.1:${port}/#token=\\S+$`, "m"));
  assert.doesNotMatch(screen, /"event"/);
  const response = await fetch(`http://127.0.0.1:${port}/mcp/v1/tools`, {
    headers: { authorization: `Bearer ${/#token=(\S+)/.exec(screen)[1]}` },
  });
  assert.equal(response.status, 200, await response.text());
  await terminal.press("C-c");
  await terminal.type("echo 'end'ed\n");
  await terminal.shows(/^ended/m);
});

for (const name of ["chrome", "firefox"]) {
  Deno.test(`the explorer page of a pinned command, in ${name}`, async () => {
    const project = showcase();
    const { command } = await project.pin("--listen", `127.0.0.1:${freePort()}`);
    await using server = await serveHttp(project, { command, args: [] });
    await using sites = await startChatSites();
    await using launched = await launchBrowser(name, sites);
    const page = await launched.browser.newPage();
    const { keyboard } = page;
    const problems = [];
    page.on("pageerror", (error) => problems.push(error)).on(
      "dialog",
      (dialog) => problems.push(dialog.message()),
    );
    page.on(
      "request",
      (request) => /^(data:|http:\/\/127)/.test(request.url()) || problems.push(request.url()),
    );
    const { press, shows, texts, copied } = drivePicker(page, name);
    const search = async (text) => {
      await press("Escape");
      await keyboard.type(text);
    };

    const click = (label) => page.click(`.preview button::-p-text(${label})`);
    const addressIs = (pattern) =>
      until(
        async () => (assert.match(await page.evaluate("location.hash"), pattern), true),
        `${pattern}`,
        10_000,
      );
    const isPart = async () => (await texts(".tools .badge")).includes("Partial");

    assert.match(
      (await fetch(server.url, { method: "HEAD" })).headers.get("content-security-policy"),
      /^default-src 'none'; script-src 'self';/,
    );
    await page.goto(`${server.url}#token=wrong`);
    await shows(/rejected.*token/, "token");
    await keyboard.type(`${TOKEN}\n`);
    await shows(new RegExp(`Sandbox grant\\s+read\\s+${project.path("docs")}`), "providers");
    await addressIs(/^#item=docs$/);
    // A link that is pasted into the same tab.
    await page.evaluate(`globalThis.old = true; location.hash = "#token=${TOKEN}"`);
    await until(
      () => page.evaluate("!globalThis.old && !/token/.test(location.hash)"),
      "the token to go",
    );
    await shows(/Sandbox grant/);
    await until(async () => !await page.$("li [aria-label=Checking]"), "the health checks");
    assert.deepEqual(await page.$$eval("li .dot", (dots) => dots.map((dot) => dot.ariaLabel)), [
      "Connected",
      "Connected",
      "Not connected",
    ]);

    await search("refund");
    await shows(/warehouse: [^]*never rounds[^]*≈ \d+ tokens/, "search");
    await search("nowhere to be found");
    await shows(
      /docs\b.*\b1 binary.*logo\.png[^]*No matches\s+Nothing that was searched/,
      "empty",
    );
    await search("logo.p");
    await shows(/logo.png\s+\w+ · name/, "names");
    await search("holidays do not");
    await shows(new RegExp(`${summary({ view: "text" })}[^]*# Supply agreement`), "document");
    await search("sales.xl");
    await shows(/city[^]*day[^]*total[^]*Porto\s+2026-03-02T14:30:00/, "sheet");
    await shows("3 rows");
    await click("total");
    await shows(/Porto[^]*10\.1[^]*19\.9/);
    assert.equal(await isPart(), false);
    await click("Schema");
    await shows(/Sales[^]*total\s+number[^]*Costs[^]*rent\s+number/, "workbook");

    await search("a needle");
    await shows(/Line 1\b.*only the match/);
    assert.match(await copied(), /^[^]{0,300}a needle[^]{0,300}$/);
    await search("the last word");
    await shows(
      new RegExp(`${summary({ partial: true })} Lines 3981 to 4001[^]*4000 GET`),
      "partial",
    );
    assert.equal(await isPart(), true);
    assert.equal(await page.$eval("pre mark", (mark) => mark.dataset.line), "4001");
    const [excerpt, notes] = (await copied()).split(/(?<=\n```\n)/);
    assert.match(
      excerpt,
      /^`server.log` from `docs`:\n```log\n3981 GET.*\n(.*\n){19}the last word\n```\n$/,
    );
    assert.match(notes, new RegExp(`^Lines 3981 to 4001.\n${summary({ partial: true })}\n$`));
    await addressIs(/^#q=the\+last\+word&item=docs\/server.log:\w+$/);
    await page.reload();
    await shows("Lines 3981 to 4001");
    await click("From the start");
    await shows(new RegExp(`${summary({ truncated: true })}\\s+1 GET`));
    await press("Escape");
    await shows("Runbooks and decisions");

    await press("Enter");
    await shows(HTML_TEXT, "markup");
    await shows(HTML_NAME);
    assert.equal(await page.$("#injected, img"), null);
    await press("ArrowDown", "ArrowDown");
    await until(() => page.$eval("img", (image) => image.naturalWidth === 128), "the image");
    await shows("logo.png", "image");
    await press("PageDown");
    await (await page.waitForSelector(".more button")).click();
    await shows("3000 GET");

    await page.click("nav button");
    await shows("Orders and customers");
    await press("ArrowDown", "Enter");
    await shows(/100 of 151 rows[^]*user_id[^]*13700/, "table");
    assert.equal(await isPart(), true);
    await click("Schema");
    await shows(
      /user_id\s+INTEGER\s+false[^]*table: users; columns: id[^]*primary key\s+id/,
      "schema",
    );
    assert.match(
      await copied(),
      /^Schema of `orders` from `shop`:\n```json\n[^]*"primary_key"/,
    );
    await click("Rows");
    // The largest total is on the second page, so only the server can put it first.
    const sortBy = async (order) => {
      await click("total");
      await page.waitForSelector(order ? `th[aria-sort=${order}]` : "thead:not(:has([aria-sort]))");
    };
    await sortBy("ascending");
    await sortBy("descending");
    await shows(/status\s+150\s+41\s+20550/, "sorted");
    await click("Load more");
    await shows(/Schema\s+151 rows[^]*\s274\s+paid\s+[^\d\s]/);
    assert.equal(await isPart(), false);
    await press("ArrowRight", "ArrowDown");
    await shows(/id\s+149\s/);
    await sleep(500); // The URL is updated after a pause.
    await addressIs(/^#from=shop&rows=orders&sort=total:desc&item=\w+$/);
    await page.reload();
    await shows(/Providers\s+shop\s+orders[^]*id\s+149\s/);
    await page.evaluate("history.back()");
    await addressIs(/^#from=shop&item=shop\/orders$/);
    await shows("100 of 151 rows");
    await page.evaluate("history.back()");
    await shows("Orders and customers");
    await addressIs(/^#item=shop$/);
    await page.evaluate("history.forward()");
    await shows("100 of 151 rows");
    await press("ArrowDown");
    await shows(/3 rows[^]*43\s+null\s+null/, "null");
    assert.deepEqual(await texts("tr:last-child td:not(:has(.null))"), ["43", "null"]);
    assert.deepEqual(await texts(".null"), ["null"]);
    await press("ArrowUp");
    await press("ArrowRight");
    await until(() => page.$("#item-100"), "the rows");
    await press(...Array(10).fill("PageDown"), "Enter");
    await until(() => page.$("#item-150"), "the next rows");
    await press(...Array(6).fill("PageDown"));
    await shows(/id\s+9007199254740993/, "row");
    assert.match(await copied(), /^`orders` from `shop`:\n```json\n\{\n +"id": 9007199254740993,/);

    await page.click("nav button");
    await shows("Orders and customers");
    await press("PageDown", "Enter");
    await shows(/ECONNREFUSED[^]*Try again/, "error");
    const unlabelled = await page.$$eval(
      "input, select, button, nav, ul",
      (all) => all.filter((one) => !one.ariaLabel && !one.innerText).length,
    );
    assert.equal(unlabelled, 0);
    server.child.kill("SIGSTOP");
    try {
      await press("ArrowLeft");
      await shows("Loading…", "loading");
    } finally {
      server.child.kill("SIGKILL");
    }
    await shows(/not responding/, "down");
    assert.deepEqual(problems, []);
  });
}

Deno.test("the explorer page never receives a hidden or masked value", async () => {
  await using server = await serveHttp(await protectedProject(sqliteEngine()));
  await using sites = await startChatSites();
  await using launched = await launchBrowser("chrome", sites);
  const page = await launched.browser.newPage();
  const received = [];
  page.on("response", (response) => received.push(response.text().catch(() => "")));
  const { shows } = drivePicker(page);
  await page.goto(`${server.url}#token=${TOKEN}`);
  await shows(/db/);
  await page.keyboard.type("Ann");
  await shows(/masked:[\da-f]{16}/);
  await shows(/Hidden columns: password/);
  await page.keyboard.press("Escape");
  await page.keyboard.type("lanted");
  await shows(/partly hidden/);
  assert.doesNotMatch([await page.content(), ...await Promise.all(received)].join(), /PLANTED/);
});
