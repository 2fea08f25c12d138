// The browser provider and a browser whose debugging was turned on in chrome://inspect.

import puppeteer from "puppeteer-core";
import { makeProject, rejects, writeFiles } from "../support/project.ts";
import { atEnd, freePort, isRoot, listensOn, program, tempDir, until } from "../support/servers.ts";

Deno.test("browser: debugging that was turned on in chrome://inspect is named in the error", async () => {
  const [userDataDir, port] = [tempDir(), freePort()];
  // What the check box stores, and the port that the browser used last time.
  writeFiles(userDataDir, {
    "Local State": JSON.stringify({ devtools: { remote_debugging: { "user-enabled": true } } }),
    DevToolsActivePort: `${port}\n/devtools/browser/earlier`,
  });
  const { pid } = new Deno.Command(program("setsid"), {
    args: [
      program("chromium"),
      ...await puppeteer.defaultArgs({ userDataDir }),
      "--host-resolver-rules=MAP * ~NOTFOUND",
      ...isRoot ? ["--no-sandbox"] : [],
    ],
    stdout: "null",
    stderr: "null",
  }).spawn();
  const stop = atEnd(() => Deno.kill(-pid, "SIGKILL"));
  await until(listensOn(port), "the browser");

  const web = { type: "browser", uri: `cdp://127.0.0.1:${port}`, sites: ["app.test"] };
  await using bridge = await makeProject({ providers: { web } }).open();
  const pattern = /chrome:\/\/inspect.*--remote-debugging-port/;
  await rejects(bridge.ls({ from: "web" }), "provider_error", pattern);
  stop();
});
