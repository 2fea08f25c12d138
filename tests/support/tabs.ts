// Starts Chromium with its own profile and port, resolving every host name to one local server.

import puppeteer from "puppeteer-core";
import { makeProject } from "./project.ts";
import { atEnd, isRoot, program, tempDir, until } from "./servers.ts";

export const from = "web";

export async function startTabs(flags = []) {
  const served = new Map();
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, (request) => {
    const content = served.get(new URL(request.url).pathname) ?? "";
    if (typeof content === "function") return content(request);
    const headers = { "content-type": "text/html; charset=utf-8" };
    return new Response(`<!doctype html>${content}`, { headers });
  });
  server.unref();
  const userDataDir = tempDir();
  const browser = await puppeteer.launch({
    executablePath: program("chromium"),
    userDataDir,
    defaultViewport: null,
    ignoreDefaultArgs: ["--disable-extensions"],
    args: [
      `--host-resolver-rules=MAP *down.test ~NOTFOUND, MAP *.test 127.0.0.1:${server.addr.port}, ` +
      `MAP *.test. 127.0.0.1:${server.addr.port}, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1`,
      "--no-proxy-server",
      // On by default in Chrome, but Puppeteer turns it off.
      "--enable-features=IsolateSandboxedIframes",
      "--window-size=1000,700",
      ...flags,
      ...isRoot ? ["--no-sandbox"] : [],
    ],
  });
  // Kill the whole process group, which would otherwise keep writing to the profile.
  atEnd(() => Deno.kill(-browser.process().pid, "SIGKILL"));
  const port = Number(new URL(browser.wsEndpoint()).port);
  const entry = (sites, at = port) => ({ type: "browser", uri: `cdp://127.0.0.1:${at}`, sites });

  /** Serves `content` (HTML or a handler) on a host under `.test`, and returns its URL. */
  function serve(host, content) {
    const path = `/${served.size}`;
    served.set(path, content);
    return `http://${host}${path}`;
  }

  /** Opens a tab, whether or not its address loads. `path` is Bridge's name for it. */
  async function visit(url) {
    const page = await browser.newPage();
    const session = await page.createCDPSession();
    const { targetInfo } = await session.send("Target.getTargetInfo");
    await page.goto(url).catch((error) => {
      if (!error.message.includes("net::ERR_NAME_NOT_RESOLVED")) throw error;
    });
    const path = targetInfo.targetId;
    return { page, session, path, url, [Symbol.asyncDispose]: () => page.close() };
  }

  return {
    browser,
    port,
    entry,
    serve,
    visit,
    open: (host, html) => visit(serve(host, html)),
    /** A project whose one provider has these sites. */
    project: (...sites) => makeProject({ providers: { [from]: entry(sites) } }),
    /** Returns a page that signals just before it runs `script`, which must block forever. */
    freezing(script) {
      let hasBegun = false;
      const signal = new URL(serve("any.test", () => (hasBegun = true, new Response()))).pathname;
      return {
        html: `<p>frozen needle<script>onmessage = () => {
          const request = new XMLHttpRequest();
          request.open("GET", "${signal}", false);
          request.send();
          ${script};
        }</script>`,
        async freeze(frame) {
          await frame.evaluate(() => void setTimeout(() => postMessage("", "*"), 20));
          await until(() => hasBegun, "the page to freeze");
        },
      };
    },
  };
}
