// Drives the picker with the keyboard, in the explorer page or in the extension's frame.

import assert from "node:assert/strict";
import { join } from "node:path";
import { launchBrowser, SCREENSHOTS, startChatSites } from "./browser.ts";
import { serveHttp, TOKEN } from "./mcp.ts";
import { until } from "./servers.ts";

const WAIT_MS = 20_000;

async function capture(page, state) {
  for (const [theme, width] of [["light", 1100], ["dark", 1100], ["light", 390], ["dark", 390]]) {
    await page.emulateMediaFeatures([{ name: "prefers-color-scheme", value: theme }]);
    await page.setViewport({ width, height: 680 });
    await page.evaluate(() => new Promise((resolve) => setTimeout(resolve, 100)));
    await page.screenshot({ path: join(SCREENSHOTS, `${state}-${theme}-${width}.png`) });
  }
  await page.setViewport({ width: 1100, height: 680 });
}

/** Runs in the page. Returns the name by which a user knows the focused control. */
function focusedName() {
  const { ariaLabel, labels, textContent } = document.activeElement;
  return ariaLabel ?? labels?.[0]?.firstChild.textContent ?? textContent;
}

export function drivePicker(page, browser = "chrome", frame = () => page) {
  const { keyboard } = page;
  const eventually = (check, what) => until(async () => (await check(), true), what, WAIT_MS);
  const text = () => frame().evaluate("document.body.innerText");
  const focused = () => frame().evaluate(focusedName);
  const texts = (selector) =>
    frame().evaluate(
      (selector) => [...document.querySelectorAll(selector)].map((one) => one.textContent),
      selector,
    );

  async function press(...keys) {
    for (const key of keys) await keyboard.press(key);
  }

  async function withControl(key) {
    await keyboard.down("Control");
    await press(key);
    await keyboard.up("Control");
  }

  /** Waits for a text or a pattern. With `state`, saves screenshots under that name. */
  async function shows(expected, state) {
    const pattern = typeof expected === "string" ? new RegExp(RegExp.escape(expected)) : expected;
    await eventually(async () => assert.match(await text(), pattern), `${pattern}`);
    if (SCREENSHOTS && state && browser === "chrome") await capture(page, state);
  }

  async function toSearchBox() {
    if (!await frame().evaluate('document.activeElement.role === "combobox"')) {
      await press("Escape");
    }
  }

  /** Presses Tab until the control with this name has the focus. */
  async function tabTo(name) {
    if (await focused() === name) return;
    await toSearchBox();
    for (let i = 0; i < 40 && await focused() !== name; i++) await press("Tab");
    assert.equal(await focused(), name);
  }

  return {
    press,
    shows,
    text,
    texts,
    focused,
    tabTo,
    /** Waits until the elements that match `selector` have these texts. */
    has: (selector, ...expected) =>
      eventually(async () => assert.deepEqual(await texts(selector), expected), selector),
    async activate(name) {
      await tabTo(name);
      await press("Enter");
    },
    async enter(name, value) {
      await tabTo(name);
      await withControl("a");
      await press("Backspace");
      await keyboard.type(value);
      await press("Enter");
    },
    /** Chooses a later option of a select. */
    async choose(name, option) {
      await eventually(async () => assert.ok((await texts("option")).includes(option)), option);
      await tabTo(name);
      const chosen = () => frame().evaluate("document.activeElement.selectedOptions[0].text");
      for (let i = 0; i < 10 && await chosen() !== option; i++) await press("ArrowDown");
      assert.equal(await chosen(), option);
    },
    /** Presses Enter in the search box, and returns what it copied. */
    async copied() {
      await toSearchBox();
      await press("Enter");
      await shows("Copied");
      await page.evaluate(() => {
        globalThis.pasted = undefined;
        addEventListener("paste", (event) => {
          event.preventDefault();
          globalThis.pasted = event.clipboardData.getData("text");
        }, { once: true });
      });
      await withControl("v");
      return await until(() => page.evaluate("pasted"), "the paste");
    },
  };
}

/**
 * Serves a project's explorer page to a browser. `step` runs a test step in a new tab at the
 * position in `fragment`, and fails it if the page throws.
 */
export async function openExplorer(t, project, browser) {
  await using stack = new AsyncDisposableStack();
  const server = stack.use(await serveHttp(project));
  const launched = stack.use(await launchBrowser(browser, stack.use(await startChatSites())));
  const open = stack.move();
  const step = (title, fragment, work) =>
    t.step(title, async () => {
      await using page = await launched.browser.newPage();
      const problems = [];
      page.on("pageerror", (error) => problems.push(error));
      await page.goto(`${server.url}#token=${TOKEN}`);
      await page.waitForSelector("#item-0");
      await page.evaluate((fragment) => location.hash = fragment, fragment);
      await work({ page, ...drivePicker(page, browser) });
      assert.deepEqual(problems, []);
    });
  return { step, [Symbol.asyncDispose]: () => open.disposeAsync() };
}
