import { createServer } from "node:http";
import net from "node:net";
import { join } from "node:path";
import puppeteer from "puppeteer-core";
import { drawIcon } from "../../scripts/icon.ts";
import { fixture } from "./documents.ts";
import { CHECKOUT } from "./installed.ts";
import { makeProject, makeSqlite } from "./project.ts";
import { freePort, isRoot, program, run, tempDir, until } from "./servers.ts";

export const HTML_NAME = "<img src=x onerror=alert(1)>.md";
export const HTML_TEXT =
  "<script>alert(2)</script><b id=injected>bold</b>\n\n    indented ``` text";
/** If set, the folder in which the browser tests save a screenshot of each state. */
export const SCREENSHOTS = Deno.env.get("SCREENSHOTS");
const FIREFOX_UUID = "7e4f1c52-6a3b-4d0e-9c11-0b5d2f8a9e34";

/** A project with something for each of the picker's views. */
export function showcase() {
  const project = makeProject({
    providers: {
      docs: { type: "filesystem", uri: "file://./docs", description: "Runbooks and decisions" },
      shop: { type: "sqlite", uri: "sqlite://./shop.db", description: "Orders and customers" },
      warehouse: { type: "postgres", uri: `postgres://reader@127.0.0.1:${freePort()}/stock` },
    },
    files: {
      "docs/runbook.md": Deno.readTextFileSync(join(CHECKOUT, "examples/shop/docs/runbook.md")),
      "docs/decisions/001-money.md": Deno.readTextFileSync(
        join(CHECKOUT, "examples/shop/docs/decisions/001-money.md"),
      ),
      [`docs/${HTML_NAME}`]: HTML_TEXT,
      "docs/papers/contract.docx": fixture("contract.docx"),
      "docs/papers/sales.xlsx": fixture("sales.xlsx"),
      "docs/papers/wide.txt": `${"lorem ".repeat(5000)}a needle ${"ipsum ".repeat(2000)}\n`,
      "docs/logo.png": drawIcon(128),
      "docs/server.log": Array.from({ length: 4000 }, (_, i) =>
        `${i + 1} GET /health 200\n`).join("") + "the last word\n",
    },
  });
  makeSqlite(
    project.path("shop.db"),
    `${Deno.readTextFileSync(join(CHECKOUT, "examples/shop/shop.sql"))}
    WITH RECURSIVE n(i) AS (SELECT 2 UNION ALL SELECT i + 1 FROM n WHERE i < 150) INSERT INTO orders SELECT i, 41, i * 137, 'paid' FROM n;
    INSERT INTO users VALUES (43, 'null', NULL);
    CREATE TABLE visits AS SELECT 'visit ' || id AS page, id * 2 AS seconds FROM orders WHERE id < 1000`,
  );
  return project;
}

/**
 * The browser's only proxy. It connects the chat sites' names to a local stand-in, so the extension
 * runs with its real manifest, and refuses everything else, since browsers call home.
 */
export async function startChatSites() {
  const folder = tempDir();
  await run(program("openssl"), [
    "req",
    "-x509",
    "-newkey",
    "rsa:2048",
    "-nodes",
    "-subj",
    "/CN=stand-in",
    "-keyout",
    "key",
    "-out",
    "cert",
  ], { cwd: folder });
  const script = await run(Deno.execPath(), [
    "bundle",
    "-q",
    "--config=tests/deno.json",
    "--platform=browser",
    "tests/support/chat_page.ts",
  ], { cwd: CHECKOUT });
  const [key, cert] = ["key", "cert"].map((name) => Deno.readTextFileSync(join(folder, name)));
  const site = Deno.serve({
    hostname: "127.0.0.1",
    port: 0,
    key,
    cert,
    onListen() {},
    onError: () => new Response(),
  }, ({ url }) => {
    if (url.endsWith(".js")) {
      return new Response(script, { headers: { "content-type": "text/javascript" } });
    }
    // Only the page that plays a hostile script may frame and fetch.
    const policy = url.endsWith("/open") ? "" : "default-src 'none'; script-src 'self'";
    return new Response(
      '<!doctype html><title>Chat</title><body><script type="module" src="/chat.js"></script>',
      {
        headers: { "content-type": "text/html", "content-security-policy": policy },
      },
    );
  });
  const sockets = new Set();
  const proxy = createServer((_, response) => response.writeHead(403).end()).on(
    "connect",
    ({ url }, client) => {
      sockets.add(client.on("error", () => {}));
      if (!/^(chatgpt\.com|claude\.ai|poe\.com):443$/.test(url)) {
        return client.end(
          "HTTP/1.1 403 Forbidden\r\n\r\n",
        );
      }
      const local = net.connect(site.addr.port, "127.0.0.1").on("error", () => {});
      sockets.add(local);
      client.write("HTTP/1.1 200 OK\r\n\r\n");
      client.pipe(local).pipe(client);
    },
  );
  await new Promise((resolve) => proxy.listen(0, "127.0.0.1", resolve));
  return {
    port: proxy.address().port,
    async [Symbol.asyncDispose]() {
      sockets.forEach((socket) => socket.destroy());
      proxy.close();
      await site.shutdown();
    },
  };
}

/** Launches a browser behind that proxy, with the extension from the folder `built` if given. */
export async function launchBrowser(name, { port }, built) {
  const shared = {
    headless: true,
    acceptInsecureCerts: true,
    userDataDir: tempDir(),
    defaultViewport: { width: 1100, height: 680 },
  };
  const browser = await puppeteer.launch(
    name === "chrome"
      ? {
        ...shared,
        executablePath: program("chromium"),
        ignoreDefaultArgs: ["--disable-extensions"],
        args: [
          `--proxy-server=127.0.0.1:${port}`,
          "--disable-quic",
          ...built ? [`--load-extension=${join(built, name)}`] : [],
          ...isRoot ? ["--no-sandbox"] : [],
        ],
      }
      : {
        ...shared,
        browser: "firefox",
        executablePath: program("firefox-esr"),
        args: ["--remote-allow-system-access"],
        extraPrefsFirefox: {
          "network.proxy.type": 1,
          ...Object.fromEntries(
            ["http", "ssl"].flatMap((
              kind,
            ) => [[`network.proxy.${kind}`, "127.0.0.1"], [`network.proxy.${kind}_port`, port]]),
          ),
          "network.proxy.failover_direct": false,
          "network.proxy.allow_bypass": false,
          "network.trr.mode": 5,
          "extensions.webextensions.uuids": JSON.stringify({ "@bridge-context": FIREFOX_UUID }),
        },
      },
  );
  let origin;
  if (built && name === "firefox") {
    await browser.installExtension(join(built, name));
    origin = `moz-extension://${FIREFOX_UUID}`;
  } else if (built) {
    origin = (await browser.waitForTarget((target) => target.url().endsWith("/background.js")))
      .url().replace("/background.js", "");
  }
  /** Returns the page that the extension opens after it is installed. */
  const popup = () =>
    until(async () => {
      for (const page of await browser.pages()) {
        if (await page.evaluate("location.href") === `${origin}/popup.html`) return page;
      }
    }, "the extension's popup");
  return { browser, origin, popup, [Symbol.asyncDispose]: () => browser.close() };
}
