// The browser provider and background tabs, in which the browser does not run animations.

import assert from "node:assert/strict";
import { until } from "../support/servers.ts";
import { from, startTabs } from "../support/tabs.ts";

const tabs = await startTabs();
const project = tabs.project("app.test", "other.test");
const session = await tabs.browser.target().createCDPSession();

const STYLE = `<style>
  @keyframes fade { from { opacity: 0 } to { opacity: 1 } }
  @keyframes leave { to { opacity: 0 } }
  @keyframes slide { from { transform: translateX(-200vw) } }
  @keyframes appear { from { visibility: hidden } to { visibility: visible } }
  @keyframes tint { to { color: red } }
  main { animation: fade .3s both }
  .later { opacity: 0; transition: opacity .3s }
  .later.on { opacity: 1 }
</style>`;

/** Opens a tab behind the others, as a middle click does, and reads it once it has loaded. */
async function readInBackground(html) {
  const script = "<script>onload = () => document.title = document.visibilityState</script>";
  const url = tabs.serve("app.test", STYLE + html + script);
  const { targetId: path } = await session.send("Target.createTarget", { url, background: true });
  await using bridge = await project.open();
  await until(async () => (await bridge.describe({ from, path })).title === "hidden", "the tab");
  const { data, metadata } = await bridge.read({ from, path });
  const { skipped = [] } = await bridge.search({ from, path, text: "nowhere" });
  const { title } = await bridge.describe({ from, path });
  await session.send("Target.closeTarget", { targetId: path });
  const blocks = data.content.trim().split("\n\n").slice(2);
  return { blocks, title, notice: metadata.notice, skipped: skipped.map(({ reason }) => reason) };
}

const whole = (...blocks) => ({ blocks, title: "hidden", notice: undefined, skipped: [] });

Deno.test("browser: text that an animation or a transition reveals is read in a background tab", async () => {
  const frame = (host) =>
    `<iframe src="${tabs.serve(host, `${STYLE}<main>${host}</main>`)}"></iframe>`;
  assert.deepEqual(
    await readInBackground(`<main>fade</main>
      <p style="animation: fade .2s .4s both">delayed
      <p style="animation: appear .1s .1s both">appear
      <p class=later id=a>transition<p id=b>script</p>${frame("app.test")}${frame("other.test")}
      <script>
        a.offsetTop, a.classList.add("on");
        b.animate([{ opacity: 0 }, { opacity: 1 }], { duration: 300, fill: "both" });
        document.onvisibilitychange = () => document.title = "noticed";
      </script>`),
    whole("fade", "delayed", "appear", "transition", "script", "app.test", "other.test"),
  );
  assert.deepEqual(await readInBackground('<p style="animation: slide .3s">slide'), whole("slide"));
});

Deno.test("browser: a transition that starts only with the first frame is read too", async () => {
  assert.deepEqual(
    await readInBackground(`<p class=later id=a>frame<p class=later id=b>observer<script>
      requestAnimationFrame(() => requestAnimationFrame(() => a.classList.add("on")));
      new IntersectionObserver(() => b.classList.add("on")).observe(b);
    </script>`),
    whole("frame", "observer"),
  );
});

Deno.test("browser: a transition is read even if the first frame is slow", async () => {
  assert.deepEqual(
    await readInBackground(`<p class=later id=a>slow<script>
      requestAnimationFrame(() => {
        for (const end = Date.now() + 700; Date.now() < end;);
        requestAnimationFrame(() => a.classList.add("on"));
      });
    </script>`),
    whole("slow"),
  );
});

Deno.test("browser: text that is hidden once the animations are over stays hidden", async () => {
  assert.deepEqual(
    await readInBackground(`<main>shown <span style="opacity: 0">inside</span></main>
      <p style="animation: leave .3s both">left
      <p style="animation: fade .3s both paused">paused
      <p style="opacity: 0; animation: fade .3s">no fill
      <p style="opacity: 0; animation: tint .3s both">another property
      <p class=later>tooltip
      <p class="later on" id=a>dismissed<script>a.offsetTop, a.classList.remove("on")</script>`),
    whole("shown"),
  );
});

Deno.test("browser: text that is still waiting for its animation is marked and listed in skipped", async () => {
  const { blocks, notice, skipped } = await readInBackground(`<p>shown
    <p style="animation: fade 1s 600s both">late
    <p style="animation: fade linear both; animation-timeline: view(); margin-top: 3000px">scrolled`);
  const mark = "[not read: not revealed yet]";
  assert.deepEqual([blocks, skipped], [["shown", mark, mark], ["unreadable"]]);
  assert.match(notice, /animation/);
});
