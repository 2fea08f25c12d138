import assert from "node:assert/strict";
import { join } from "node:path";
import { unzipSync } from "fflate";
import {
  HTML_NAME,
  HTML_TEXT,
  launchBrowser,
  SCREENSHOTS,
  showcase,
  startChatSites,
} from "../support/browser.ts";
import { CHECKOUT } from "../support/installed.ts";
import { serveHttp, TOKEN } from "../support/mcp.ts";
import { drivePicker } from "../support/picker.ts";
import { makeProject } from "../support/project.ts";
import { run, startSilentServer, tempDir, until } from "../support/servers.ts";

const built = tempDir();
await run(Deno.execPath(), ["task", "build:extension", built], { cwd: CHECKOUT });

Deno.test("the extension asks for the three chat sites and loopback, and no more", () => {
  for (const name of ["chrome", "firefox"]) {
    const files = unzipSync(Deno.readFileSync(join(built, `${name}.zip`)));
    const manifest = JSON.parse(new TextDecoder().decode(files["manifest.json"]));
    assert.deepEqual([manifest.permissions, manifest.host_permissions], [undefined, [
      "http://127.0.0.1/*",
      "http://localhost/*",
    ]]);
    assert.deepEqual(manifest.content_scripts[0].matches, [
      "https://chatgpt.com/*",
      "https://claude.ai/*",
      "https://poe.com/*",
    ]);
    for (const icon of Object.values(manifest.icons)) assert.equal(files[icon][1], 0x50);
  }
});

Deno.test("the extension cancels a call that the user has left", async () => {
  using silent = startSilentServer();
  const hung = { type: "postgres", uri: `postgres://reader@127.0.0.1:${silent.port}/db` };
  await using server = await serveHttp(makeProject({ providers: { hung } }));
  await using sites = await startChatSites();
  await using launched = await launchBrowser("chrome", sites, built);
  const popup = await launched.popup();
  const { press, shows } = drivePicker(popup);
  await popup.locator("[name=token]").fill(`${server.url}#token=${TOKEN}`);
  await press("Enter");
  await shows("Timed out");
  const before = silent.connections.length;
  await press("Enter");
  await until(() => silent.connections.length > before, "the listing to start");
  await press("ArrowLeft");
  const logged = await until(() => server.logs.find(({ verb }) => verb === "ls"), "the call's end");
  assert.equal(logged.outcome, "cancelled");
});

for (const name of ["chrome", "firefox"]) {
  Deno.test(`the extension in ${name}`, async (t) => {
    await using server = await serveHttp(showcase());
    await using sites = await startChatSites();
    await using launched = await launchBrowser(name, sites, built);
    const { browser, origin } = launched;
    // The open popup keeps checking the providers' health.
    const calls = () =>
      server.logs.filter(({ event, verb }) => event === "call" && verb !== "status").length;

    async function chatAt(url) {
      const page = await browser.newPage();
      await page.goto(url);
      await page.waitForSelector("bridge-context");
      await page.click("[data-box]");
      const { keyboard } = page;
      const frame = () => page.mainFrame().childFrames().at(-1);
      const picker = drivePicker(page, name, frame);
      const takesKeys = () =>
        until(
          () => frame().evaluate('document.hasFocus() && document.activeElement.matches("input")'),
          "the picker's search box to have the focus",
          15_000,
        );
      return {
        page,
        keyboard,
        ...picker,
        takesKeys,
        trigger: () => keyboard.type("@context").then(takesKeys),
        async pressButton() {
          const { x, y } = await until(() =>
            page.$eval("[data-box]", (box) => {
              const { right, top } = box.getBoundingClientRect();
              const [x, y] = [right - 30, top - 18];
              return document.elementFromPoint(x, y).matches("bridge-context") && { x, y };
            }), "the button");
          await page.mouse.click(x, y);
          await takesKeys();
        },
        holds: (pattern) =>
          until(
            async () => pattern.exec(await page.evaluate("chat.text()"))?.input,
            `${pattern} in the box`,
            10_000,
          ),
      };
    }

    await t.step("pairs in its popup, and refuses a wrong token", async () => {
      const popup = await launched.popup();
      const submit = (link) =>
        popup.evaluate((link) => {
          document.querySelector("[name=token]").value = link;
          document.querySelector("form").requestSubmit();
        }, link);
      await until(() => popup.evaluate('!!document.querySelector("form")'), "the form");
      await submit(`${server.url}#token=wrong`);
      await until(
        async () => /rejected.*token/.test(await popup.evaluate("document.body.innerText")),
        "the refusal",
      );
      await submit(`${server.url}#token=${TOKEN}`);
      await until(
        async () => /Orders and customers/.test(await popup.evaluate("document.body.innerText")),
        "the providers",
      );
    });

    for (const site of ["poe.com", "claude.ai", "chatgpt.com/markdown"]) {
      await t.step(`inserts a file and a row at the caret on ${site}, unsent`, async () => {
        const { page, keyboard, trigger, pressButton, shows, holds } = await chatAt(
          `https://${site}`,
        );
        await keyboard.type("Before after");
        for (const _ of "after") await keyboard.press("ArrowLeft");
        await trigger();
        await keyboard.type("indented");
        await shows(/injected[^]*tokens/);
        await page.evaluate("chat.render()");
        const shot = `${name}-${site.replace("/", "-")}`;
        if (SCREENSHOTS) await page.screenshot({ path: join(SCREENSHOTS, `${shot}.png`) });
        await keyboard.press("Enter");
        assert.equal(
          await holds(/injected/),
          `Before \`${HTML_NAME}\` from \`docs\`:\n\`\`\`\`md\n${HTML_TEXT}\n\`\`\`\`\nafter`,
        );
        assert.equal(await page.$("#injected"), null);

        await pressButton();
        // With no pause: each key must wait for what the one before it loads.
        for (const key of ["ArrowDown", "Enter", "ArrowDown", "ArrowRight", "ArrowDown", "Enter"]) {
          await keyboard.press(key);
        }
        await holds(
          /`users` from `shop`:\n```json\n\{\n {2}"id": 42,\n {2}"name": "Example Shop",[^]*```\nafter$/,
        );
        assert.equal(await page.evaluate("chat.sent"), 0);
        if (SCREENSHOTS) {
          await page.screenshot({ path: join(SCREENSHOTS, `${shot}-inserted.png`) });
        }
        await page.close();
      });
    }

    await t.step(
      "finds ChatGPT's newer box among others, and fills it when it is empty",
      async () => {
        const { page, keyboard, pressButton, shows, holds } = await chatAt(
          "https://chatgpt.com/markdown",
        );
        await page.evaluate("chat.render()");
        await pressButton();
        await keyboard.type("indented");
        await shows(/injected[^]*tokens/);
        await keyboard.press("Enter");
        assert.equal(
          (await holds(/injected/)).trimEnd(),
          `\`${HTML_NAME}\` from \`docs\`:\n\`\`\`\`md\n${HTML_TEXT}\n\`\`\`\``,
        );
        await page.close();
      },
    );

    await t.step("inserts a document's text", async () => {
      const { page, keyboard, trigger, shows, holds } = await chatAt("https://poe.com/");
      await trigger();
      await keyboard.type("holidays do not");
      await shows(/Supply agreement[^]*tokens/);
      await keyboard.press("Enter");
      await holds(/^`papers\/contract.docx` from `docs`:\n```md\n# Supply agreement\n/);
      await page.close();
    });

    await t.step("inserts a workbook's second sheet", async () => {
      const chat = await chatAt("https://poe.com/");
      await chat.trigger();
      await chat.keyboard.type("sales.xl");
      await chat.shows(/Porto/);
      await chat.choose("Sheet", "Costs (hidden)");
      await chat.shows(/rent/, "extension-sheet");
      await chat.press("Escape", "Enter");
      await chat.holds(/^`papers\/sales.xlsx`, sheet `Costs`, from `docs`:\n[^]*\| rent \|/);
      await chat.page.close();
    });

    await t.step("inserts the row of a hit in a table without a key", async () => {
      const chat = await chatAt("https://poe.com/");
      await chat.trigger();
      await chat.keyboard.type("visit 140");
      await chat.shows(/page\s+visit 140\s+seconds\s+280/, "extension-hit");
      await chat.press("Enter");
      await chat.holds(
        /^`visits` from `shop`:\n```json\n\{\n {2}"page": "visit 140",\n {2}"seconds": 280\n/,
      );
      await chat.page.close();
    });

    await t.step("falls back to the clipboard when the box has gone", async () => {
      const { page, keyboard, trigger, shows, takesKeys, holds } = await chatAt("https://poe.com/");
      await trigger();
      await keyboard.type("never rounds");
      await page.evaluate("chat.remove()");
      await keyboard.press("Enter");
      await shows(/Copied/);
      await takesKeys();
      await page.mouse.click(5, 5);
      await until(() => !page.mainFrame().childFrames().length, "the picker to close");
      await page.evaluate("chat.render()");
      await page.click("[data-box]");
      await keyboard.down("Control");
      await keyboard.press("v");
      await keyboard.up("Control");
      await holds(/Money is stored in cents/);
      await page.close();
    });

    await t.step("does not let a script in the chat page get the token or read data", async () => {
      const { page, trigger } = await chatAt("https://chatgpt.com/open");
      const before = calls();
      const seen = await page.evaluate(
        async (origin, url) => {
          const seen = [];
          addEventListener("message", ({ data }) => seen.push(data));
          const box = document.querySelector("[data-box]");
          document.execCommand("insertText", false, "@context");
          box.dispatchEvent(new KeyboardEvent("keydown", { key: "t", bubbles: true }));
          document.querySelector("bridge-context").click();
          for (const path of ["frame.html", "frame.html#guess", "popup.html"]) {
            const frame = document.body.appendChild(
              Object.assign(document.createElement("iframe"), { src: `${origin}/${path}` }),
            );
            frame.onload = () =>
              frame.contentWindow.postMessage(
                { type: "fetch", route: "tools/describe", body: {} },
                "*",
              );
          }
          postMessage({ type: "fetch", route: "tools/describe", body: {} }, "*");
          fetch(`${url}mcp/v1/tools/describe`, { method: "POST", mode: "no-cors", body: "{}" })
            .catch(() => {});
          await new Promise((resolve) => setTimeout(resolve, 2000));
          return JSON.stringify([seen, globalThis.chrome?.runtime?.id, { ...localStorage }, {
            ...sessionStorage,
          }, await indexedDB.databases()]);
        },
        origin,
        server.url,
      );
      assert.equal(calls(), before);
      assert.ok(!seen.includes(TOKEN), seen);

      await page.click("[data-box]");
      await trigger();
      const exposed = await page.evaluate(() =>
        JSON.stringify([
          document.querySelector("bridge-context").shadowRoot,
          document.querySelector("bridge-context").outerHTML,
          performance.getEntries().map(({ name }) => name).filter((name) =>
            /#[\da-f-]{36}/.test(name)
          ),
        ])
      );
      assert.equal(exposed, '[null,"<bridge-context></bridge-context>",[]]');
    });
  });
}
