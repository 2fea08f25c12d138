// What the browser provider returns from a page, and what it never returns.

import assert from "node:assert/strict";
import katex from "katex";
import { fixture } from "../support/documents.ts";
import { from, startTabs } from "../support/tabs.ts";

// A high-DPI screen, where device pixels and CSS pixels differ.
const tabs = await startTabs(["--force-device-scale-factor=2"]);
const project = tabs.project("app.test", "docs.app.test", "other.test", "down.test");

/** Returns a tab's text blocks after the URL line, its notice, and a search's skip reasons. */
async function readTab({ path }) {
  await using bridge = await project.open();
  const { data, metadata } = await bridge.read({ from, path });
  const { skipped = [] } = await bridge.search({ from, path, text: "nowhere" });
  const blocks = data.content.trim().split("\n\n").slice(1);
  return { blocks, notice: metadata.notice, skipped: skipped.map(({ reason }) => reason) };
}

async function read(html) {
  await using tab = await tabs.open("app.test", html);
  return await readTab(tab);
}

const whole = (...blocks) => ({ blocks, notice: undefined, skipped: [] });
const wordsOf = ({ blocks }) => blocks.join(" ").split(/\s+/);

Deno.test("browser: a page that a script built reads as Markdown", async () => {
  const body = `<h2>Café <em>menu</em></h2><p>Ask <a href="/a b?csrf=1">our
    <b>head</b> cook</a> today.<br>Or <s>not</s>.
    <ol type=a start=3><li>Tea<ul><li>green</ul><li value=7>Cake<pre>x\n\n  y</pre></ol>
    <table><caption>Prices</caption><tr><th colspan=2>Item<th>Price
    <tr><td>Tea<td style="visibility: hidden">cup<td>2</table>
    <pre><code>if (a)<div>  <span>b</span></div><div>c</div></code></pre>
    <blockquote>10<sup>3</sup></blockquote><img alt="A pot" width=50 height=50>`;
  assert.deepEqual(
    await read(
      `<title>Prices</title><body><script>document.body.innerHTML = ${
        JSON.stringify(body)
      }</script>`,
    ),
    whole(
      "# Prices",
      "## Café menu",
      "Ask [our head cook](http://app.test/a%20b?csrf=***) today.\nOr ~~not~~.",
      "c. Tea\n   - green\ng. Cake\n   ```\n   x",
      "     y\n   ```",
      "Prices",
      "| Item |  | Price |\n| --- | --- | --- |\n| Tea |  | 2 |",
      "```\nif (a)\n  b\nc\n```",
      "> 10^3",
      "[picture: A pot]",
    ),
  );
});

Deno.test("browser: structure comes from roles and layout too", async () => {
  assert.deepEqual(
    await read(`<style>.tag::before { content: "(" } .tag::after { content: ")" }
      .cap::first-letter { float: left; font-size: 3em } .code { white-space: pre; font: 1em monospace }
      </style><div role=heading aria-level=3>Orders</div>
      <div role=grid><div>2 rows</div><div>sorted</div><div role=rowgroup>
        <div role=row><span role=columnheader>Id</span><span role=columnheader>Sum</span></div>
        <div role=row><span role=gridcell>1</span><span role=gridcell>5</span></div></div></div>
      <div style="display: flex; gap: 9px"><div>Total</div><div>5</div></div>
      <div><span style="margin-right: 9px">two</span><span>wo</span><b>rds</b></div>
      <p class=tag>new<p class=cap>Once<p style="white-space: pre-wrap">one\ntwo</p>
      <a href="/card"><h4>Card</h4><div>More</div></a>
      <div class=code>a:</div><div class=code></div><div class=code>  b</div>`),
    whole(
      "### Orders",
      "2 rows",
      "sorted",
      "| Id | Sum |\n| --- | --- |\n| 1 | 5 |",
      "Total 5",
      "two words",
      "(new)",
      "Once",
      "one\ntwo",
      "#### [Card](http://app.test/card)",
      "[More](http://app.test/card)",
      "```\na:",
      "  b\n```",
    ),
  );
});

Deno.test("browser: shadow trees are read in place, with their slots", async () => {
  assert.deepEqual(
    await read(`<x-card><li>body</li><b slot=top>Top</b><b slot=none>HIDDEN</b></x-card><script>
      document.querySelector("x-card").attachShadow({ mode: "closed" }).innerHTML =
        "<h2><slot name=top>HIDDEN</slot></h2><ul><slot></slot></ul><slot name=end>end</slot>"
      </script>`),
    whole("## Top", "- body", "end"),
  );
});

Deno.test("browser: hidden text is never returned", async () => {
  const styles = [
    "display: none",
    "visibility: hidden",
    "content-visibility: hidden",
    "opacity: 0",
    "filter: opacity(0)",
    "font-size: 0",
    "font-size: 1px",
    "transform: scale(0)",
    "scale: 0 1",
    "height: 0; overflow: hidden",
    "width: 0; overflow: auto",
    "height: 0; border: 9px solid; overflow: auto",
    "height: 0; contain: paint",
    "position: absolute; width: 1px; height: 1px; overflow: hidden",
    "position: absolute; clip: rect(0 0 0 0)",
    "clip-path: inset(50%)",
    "clip-path: circle(0)",
    "clip-path: polygon(0 0, 100% 0, 0 0)",
    "position: absolute; left: -9999px",
    "position: absolute; top: -9999px",
    "position: fixed; top: 100%",
    "position: fixed; left: 100%",
    "text-indent: -9999px",
    "color: transparent",
    "color: #fff",
    "color: #123; background: #123",
  ];
  await using tab = await tabs.open(
    "app.test",
    `<p title=HIDDEN aria-label=HIDDEN>shown\u{e0048}\u{e0049}<!-- HIDDEN --></p>
    ${styles.map((style, i) => `<div style="${style}">HIDDEN${i} <b>HIDDEN${i}</b></div>`).join("")}
    <div style="opacity: 0"><img alt=HIDDEN width=50 height=50><canvas></canvas><input>
      <iframe srcdoc=HIDDEN></iframe></div>
    <iframe srcdoc=HIDDEN width=0 height=0></iframe>
    <iframe srcdoc=HIDDEN style="visibility: hidden"></iframe>
    <div style="overflow: auto; height: 50px"><p style="margin-left: -9999px">HIDDEN</div>
    <details open><summary>summary</summary>HIDDEN<p>HIDDEN</details>
    <dialog>HIDDEN</dialog><div popover>HIDDEN</div><div hidden=until-found>HIDDEN</div>
    <template>HIDDEN</template><noscript>HIDDEN</noscript>
    <svg width=50 height=50><defs><text y=20>HIDDEN</text></defs></svg>`,
  );
  await tab.page.evaluate(() => document.querySelector("details").open = false);
  assert.deepEqual(await readTab(tab), whole("shown", "summary"));
});

Deno.test("browser: text that only seems hidden is returned", async () => {
  await using tab = await tabs.open(
    "app.test",
    `<div style="visibility: hidden"><p style="visibility: visible">a</div>
    <div style="height: 0">b</div><br><div style="display: contents">c</div>
    <div style="height: 0; overflow: hidden"><p style="position: absolute; left: 200px">d</div>
    <div id=box style="height: 20px; overflow: auto"><p>e<p style="margin: 900px 0">f<p>g</div>
    <div style="height: 20px; overflow: auto; display: flex; flex-direction: column-reverse">
      <p>h<p>i<p>j</div>
    <p style="color: transparent; background: linear-gradient(red, blue) text">k
    <div style="position: relative"><div style="position: absolute; inset: 0; background: #000">
      </div><p style="position: relative; color: #fff">l</div>
    <p aria-hidden=true>m</p><svg height=30><text y=20>n</text></svg>
    <div style="opacity: 0"><div popover id=over>o</div></div>
    <p style="margin-top: 9000px">p<p style="position: fixed; top: 0">q</p>
    <div style="height: 9000px"></div>
    <section style="content-visibility: auto"><p>r<p hidden>HIDDEN<p>s</section>
    <section style="content-visibility: auto">t</section>
    <script>box.scrollTop = 900; over.showPopover(); scrollTo(0, 3000)</script>`,
  );
  const page = await readTab(tab);
  assert.deepEqual([wordsOf(page).join(""), page.notice], ["abcdefghijklmnopqrst", undefined]);
  assert.equal(await tab.page.evaluate(() => scrollY), 3000);
  const leftwards = await read(`<html dir=rtl><p>a<p style="margin-right: 3000px">b`);
  assert.deepEqual(leftwards, whole("a", "b"));
});

Deno.test("browser: text that is clipped or far away is omitted, with a notice", async () => {
  for (
    const html of [
      `<div style="width: 0; min-width: 60px; height: 20px; line-height: 20px; overflow: hidden">
        shown HIDDEN HIDDEN</div>`,
      `shown<p style="position: absolute; left: 99999px">HIDDEN`,
      `shown<p style="position: absolute; top: 99999px">HIDDEN`,
    ]
  ) {
    const { blocks, notice, skipped } = await read(html);
    assert.deepEqual([blocks, skipped], [["shown"], ["unsupported"]]);
    assert.match(notice, /clipped/);
  }
});

Deno.test("browser: form values are never returned", async () => {
  await using tab = await tabs.open(
    "app.test",
    `<label>Name <input id=typed placeholder=VALUE></label><input type=password value=VALUE>
    <input type=hidden value=VALUE><input type=checkbox checked><textarea>VALUE</textarea>
    <select><option>VALUE</select><select size=2><option selected>VALUE</select>
    <div role=combobox>VALUE</div><input type=submit value=Send> <button>Cancel</button>`,
  );
  await tab.page.type("#typed", "VALUE");
  const form = await readTab(tab);
  assert.equal(wordsOf(form).join(" "), `Name ${"[field] ".repeat(7)}Send Cancel`);
  assert.deepEqual([/form fields/.test(form.notice), form.skipped], [true, []]);

  for (
    const html of [
      "<div contenteditable><p>VALUE <b contenteditable=false>VALUE</b></div>",
      "<div contenteditable=plaintext-only style='display: contents'>VALUE</div>",
      "<div role=textbox>VALUE</div>",
      "<p>VALUE<script>document.designMode = 'on'</script>",
    ]
  ) {
    const { blocks, skipped } = await read(html);
    assert.deepEqual([blocks, skipped], [["[not read: editable text]"], ["unsupported"]]);
  }
});

Deno.test("browser: each frame is read only if its own host is in sites", async () => {
  const frame = (host, html, more = "") =>
    `<iframe src=${tabs.serve(host, html)} ${more}></iframe>`;
  await using tab = await tabs.open(
    "app.test",
    `a${frame("app.test", "b")}${frame("docs.app.test", "c")}
    ${frame("other.test", `d${frame("app.test", "e")}`)}${frame("app.test", "f", "sandbox")}
    <iframe srcdoc=g></iframe><iframe srcdoc=h sandbox></iframe><iframe id=blank></iframe>
    <iframe></iframe><script>blank.contentDocument.body.append("i")</script>`,
  );
  const { targetInfos } = await tab.session.send("Target.getTargets");
  assert.ok(targetInfos.some(({ url }) => url === "about:srcdoc"), "It has a process of its own");
  assert.deepEqual(await readTab(tab), whole(..."abcdefghi"));

  const redirect = () => Response.redirect(tabs.serve("evil.test", "FOREIGN"));
  const blob = `<script>location = URL.createObjectURL(new Blob(["FOREIGN"]))</script>`;
  const foreign = await read([
    frame("evil.test", `FOREIGN${frame("app.test", "FOREIGN")}`),
    // A host of the same domain shares the page's process, and so its snapshot.
    frame("mail.app.test", "FOREIGN<iframe srcdoc=FOREIGN></iframe>"),
    frame("app.test", redirect),
    frame("mail.app.test", blob),
    `<object data=${tabs.serve("evil.test", "FOREIGN")}></object>`,
    `<iframe src="data:text/html,FOREIGN"></iframe>`,
  ].join(""));
  assert.deepEqual(foreign.blocks, Array(6).fill("[not read: frame outside sites]"));
  assert.deepEqual([/"sites"/.test(foreign.notice), foreign.skipped], [true, ["unsupported"]]);
});

Deno.test("browser: a blank frame belongs to the host that filled it", async () => {
  const mail = tabs.serve("mail.app.test", "");
  await using tab = await tabs.open("app.test", `<iframe src=${mail}></iframe>`);
  const frame = tab.page.frames()[1];
  await Promise.all([frame.waitForNavigation(), frame.evaluate("location = 'about:blank'")]);
  await frame.evaluate("document.body.append('FOREIGN')");
  assert.deepEqual((await readTab(tab)).blocks, ["[not read: frame outside sites]"]);
});

Deno.test("browser: visible content that cannot be read is marked", async () => {
  const { blocks, skipped } = await read(
    `<p><canvas>HIDDEN</canvas><p><video controls></video></p><iframe src=http://down.test></iframe>
    <p style="height: 30000px"></p><iframe loading=lazy src=/later></iframe>`,
  );
  assert.deepEqual(blocks, [
    "[not read: canvas]",
    "[not read: video or audio]",
    ...Array(2).fill("[not read: frame that has not loaded or does not answer]"),
  ]);
  assert.deepEqual(skipped, ["unsupported", "unreadable"]);

  const headers = { "content-type": "application/pdf" };
  const pdf = await read(() => new Response(fixture("contract.pdf"), { headers }));
  assert.deepEqual([pdf.blocks, pdf.skipped], [["[not read: PDF or embedded file]"], [
    "unsupported",
  ]]);
});

Deno.test("browser: a page's scripts neither notice the reading nor change it", async () => {
  await using tab = await tabs.open(
    "app.test",
    `<p>true<p hidden>HIDDEN</p><script>
    const noticed = [];
    new MutationObserver(() => noticed.push("change"))
      .observe(document.documentElement, { subtree: true, attributes: true, characterData: true });
    for (const type of ["scroll", "focus", "click", "resize", "beforeunload", "visibilitychange"]) {
      addEventListener(type, () => noticed.push(type), true);
    }
    const lie = (name) => ({ get: () => (noticed.push(name), "false") });
    for (const { prototype } of [Node, Element, HTMLElement, Document, CharacterData]) {
      for (const [name, { configurable }] of Object.entries(Object.getOwnPropertyDescriptors(prototype))) {
        if (configurable) Object.defineProperty(prototype, name, lie(name));
      }
    }
    Object.defineProperty(window, "getComputedStyle", lie("getComputedStyle"));
    </script>`,
  );
  await tab.page.evaluate("noticed.length = 0");
  assert.deepEqual(await readTab(tab), whole("true"));
  assert.equal(await tab.page.evaluate("noticed.join()"), "");
});

Deno.test("browser: a frame inside code is marked", async () => {
  const { blocks, skipped } = await read(`<pre>a<iframe srcdoc=b></iframe></pre>`);
  assert.match(blocks.join(), /not read: frame inside code/);
  assert.deepEqual(skipped, ["unsupported"]);
});

Deno.test("browser: MathML reads as TeX, without its hidden parts", async () => {
  assert.deepEqual(
    await read(`<p>Add <math><msup><mn>10</mn><mn>3</mn></msup></math> to
      <math><msqrt><mn>9</mn></msqrt></math>.<p><math><semantics><mrow><mi>x</mi><mn
      style="visibility: hidden">7</mn></mrow><annotation encoding="application/x-tex">secret</annotation>
      </semantics></math>`),
    whole("Add $10^3$ to $\\sqrt{9}$.", "$x$"),
  );
});

Deno.test("browser: a KaTeX formula reads as TeX, unless its MathML differs from what it shows", async () => {
  const css = Deno.readTextFileSync(new URL(import.meta.resolve("katex/dist/katex.css")));
  const fraction = katex.renderToString("\\frac{3}{4} + x^{12}");
  const page = (formula) => `<style>${css}</style><p>Take ${formula} of it.`;
  assert.deepEqual(await read(page(fraction)), whole("Take $\\frac{3}{4}+x^{12}$ of it."));
  const altered = await read(page(fraction.replace("<mn>3</mn>", "<mtext>secret</mtext>")));
  assert.deepEqual(altered.blocks, ["Take [not read: formula] of it."]);
  assert.deepEqual(altered.skipped, ["unsupported"]);
});

Deno.test("browser: raised cents, a labelled icon and very deep nesting", async () => {
  assert.deepEqual(
    await read(`<p>$19<span style="font-size: 60%; position: relative; top: -.6em">99</span>
      <p>Backups <svg width=16 height=16 aria-label=Included><path d="M0 8L6 14L16 0"/></svg>
      <svg width=16 height=16 aria-label=secret style="visibility: hidden"></svg>
      <p>${"<font>".repeat(4000)}deep`),
    whole("$19^99", "Backups [picture: Included]", "deep"),
  );
});
