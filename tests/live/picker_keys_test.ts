// Keys that are pressed while the picker still waits for the server.

import assert from "node:assert/strict";
import { launchBrowser, showcase, startChatSites } from "../support/browser.ts";
import { serveHttp, TOKEN } from "../support/mcp.ts";
import { drivePicker } from "../support/picker.ts";
import { until } from "../support/servers.ts";

/** Runs in the page. `hold(verb)` delays that verb's replies until `release()`. */
function controlReplies() {
  const { fetch } = globalThis;
  let gate;
  globalThis.hold = (verb) => {
    gate = { verb, ...Promise.withResolvers() };
    globalThis.release = gate.resolve;
  };
  globalThis.fetch = async (url, options) => {
    if (gate && url.pathname.endsWith(`/${gate.verb}`)) await gate.promise;
    return await fetch(url, options);
  };
}

Deno.test("keys pressed while the server is slow", async (t) => {
  await using server = await serveHttp(showcase());
  await using sites = await startChatSites();
  await using launched = await launchBrowser("chrome", sites);

  const step = (title, work) =>
    t.step(title, async () => {
      await using page = await launched.browser.newPage();
      await page.evaluateOnNewDocument(controlReplies);
      await page.goto(`${server.url}#token=${TOKEN}`);
      const { press, texts } = drivePicker(page);
      /** Waits until the breadcrumbs and the selected item are these. */
      const isAt = (...labels) =>
        until(
          async () => {
            assert.deepEqual(await texts("nav button, [aria-selected=true] .label"), labels);
            return true;
          },
          labels.join(" > "),
          10_000,
        );
      await isAt("Providers", "docs");
      await work({ page, press, isAt });
    });

  await step("wait for the rows that → opens", async ({ page, press, isAt }) => {
    await page.evaluate('hold("read")');
    await press("ArrowDown", "Enter", "ArrowDown", "ArrowRight", "ArrowDown");
    await isAt("Providers", "shop", "users");
    await page.evaluate("release()");
    await isAt("Providers", "shop", "users", "42");
  });

  await step("wait for each list that Enter opens", async ({ page, press, isAt }) => {
    await page.evaluate('hold("ls")');
    await press("Enter", "ArrowDown", "Enter", "ArrowDown");
    await page.evaluate("release()");
    await isAt("Providers", "docs", "decisions", "001-money.md");
  });

  await step("are dropped by going back", async ({ page, press, isAt }) => {
    await page.evaluate('hold("ls")');
    await press("Enter", "ArrowDown", "ArrowDown", "ArrowLeft");
    await isAt("Providers", "docs");
    await page.evaluate("release()");
    await press("ArrowDown", "Enter");
    await isAt("Providers", "shop", "orders");
  });
});
