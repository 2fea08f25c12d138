// Searching in the picker, and previewing the hits. Only the keyboard is used.

import assert from "node:assert/strict";
import { openExplorer } from "../support/picker.ts";
import { makeProject, makeSqlite } from "../support/project.ts";

const times = (count, make) => Array.from({ length: count }, (_, i) => make(i + 1)).join("");
const latin1 = (text) => [...text].map((char) => char.charCodeAt(0));
const FILLER = "filler ".repeat(13_000);

function searchProject() {
  const project = makeProject({
    providers: {
      files: { type: "filesystem", uri: "file://./files" },
      db: { type: "sqlite", uri: "sqlite://./a.db" },
      limited: { type: "sqlite", uri: "sqlite://./b.db", scan_rows: 1 },
      broken: { type: "sqlite", uri: "sqlite://./missing.db" },
    },
    files: {
      "files/.gitignore": "*.tmp\n",
      "files/a.tmp": "an overlooked draft\n",
      "files/common.txt": times(70, (i) => `common line ${i}\n`),
      "files/menu.txt": latin1("Menu\ncafé au lait\n"),
      "files/prices.csv": latin1("drink,price\nthé,3\n"),
      "files/small.json": '{\n  "name": "x",\n  "port": "tiny needle"\n}\n',
      "files/mac.txt": "one\rtwo\rold needle\rfour\r",
      "files/mac.log": `${times(5000, (i) => `entry ${i}\r`)}distant needle\rlast\r`,
      // The only LF is on the first page, but after the 32 KiB that decide how lines end.
      "files/mixed.log": `${times(3100, (i) => `event ${i}\r`)}a\nb\rmixed needle\r`,
      "files/progress.log": "10%\r100%\nprogress needle\n",
      "files/page.html": "<h1>Returns</h1><p>Refunds are allowed within thirty days.</p>\n",
      "files/broken.pdf": "%PDF-1.4\n\0\0",
    },
  });
  makeSqlite(
    project.path("a.db"),
    `CREATE TABLE loose (n INT, label TEXT);
    WITH RECURSIVE s(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM s WHERE i < 300)
    INSERT INTO loose SELECT i, 'loose ' || i FROM s;
    CREATE VIEW doubled AS SELECT n * 2 AS twice, 'view ' || n AS label FROM loose;
    CREATE TABLE essays (id INTEGER PRIMARY KEY, body TEXT);
    INSERT INTO essays VALUES (1, '${FILLER}keyed needle, and more');
    CREATE TABLE drafts (author TEXT, body TEXT);
    INSERT INTO drafts VALUES ('Ann', '${FILLER}keyless needle, and more'),
      ('Bo', '${FILLER}twin needle one'), ('Bo', '${FILLER}twin needle two')`,
  );
  makeSqlite(
    project.path("b.db"),
    "CREATE TABLE big (a); INSERT INTO big VALUES (1), (2), ('deep')",
  );
  return project;
}

for (const browser of ["chrome", "firefox"]) {
  Deno.test(`searching in the picker, in ${browser}`, async (t) => {
    await using explorer = await openExplorer(t, searchProject(), browser);
    const { step } = explorer;
    const isMarkVisible = ({ page }) =>
      page.$eval(".content mark", (mark) => {
        const [inner, outer] = [mark, mark.closest(".content")].map((it) =>
          it.getBoundingClientRect()
        );
        return inner.top >= outer.top && inner.bottom <= outer.bottom;
      });
    const markedLine = ({ page }) => page.$eval(".content mark", (mark) => mark.dataset.line);

    for (const [where, n] of [["loose", 250], ["view", 500]]) {
      await step(`a hit in the table "${where}" shows its row`, `q=${where}+250`, async (ui) => {
        await ui.has("dd", `${n}`, `${where} 250`);
        assert.match(
          await ui.copied(),
          new RegExp(`json\\n\\{\\n {2}"\\w+": ${n},\\n.*250"\\n\\}\\n`),
        );
      });
    }

    for (const kind of ["keyed", "keyless"]) {
      await step(`a hit late in a ${kind} row's 90 kB cell`, `q=${kind}+needle`, async (ui) => {
        await ui.has(".content mark", `${kind} needle`);
        assert.equal(await isMarkVisible(ui), true);
        await ui.shows(`${kind} needle, and more`, `${kind}-cell`);
        assert.ok((await ui.copied()).includes(`"${FILLER}${kind} needle, and more"`));
      });
    }

    await step("rows that cannot be told apart are not guessed", "q=twin+needle", async (ui) => {
      await ui.shows(/Partial[^]*shortened: body. The match is in body: .*twin needle one/);
      await ui.press("ArrowDown");
      await ui.shows(/The match is in body: .*twin needle two/);
    });

    await step("a hit in a Latin-1 file", "q=au+lait", async (ui) => {
      await ui.has(".content mark", "caf\ufffd au lait\n");
      await ui.shows("windows-1252 (café)", "encoding");
      assert.equal((await ui.texts(".content .note")).join().match(/ marks /g).length, 1);
      await ui.choose("Encoding", "windows-1252");
      await ui.has(".content mark", "café au lait\n");
      assert.deepEqual(await ui.texts(".content .note"), []);
      assert.match(await ui.copied(), /```txt\nMenu\ncafé au lait\n```\n$/);
    });

    await step("a Latin-1 table", "from=files&item=files/prices.csv", async (ui) => {
      await ui.shows("cannot be decoded");
      await ui.choose("Encoding", "windows-1252");
      await ui.has("td", "thé", "3");
    });

    await step("a hit in a small JSON file", "q=tiny+needle", async (ui) => {
      await ui.has(".content mark", '  "port": "tiny needle"\n');
      assert.equal(await markedLine(ui), "3");
    });

    await step("a hit in a short file with CR line ends", "q=old+needle", async (ui) => {
      await ui.has(".content mark", "old needle\n");
      assert.equal(await markedLine(ui), "3");
      assert.match(await ui.copied(), /\none\ntwo\nold needle\nfour\n```/);
    });

    await step("a hit in a long one, and From the start", "q=distant+needle", async (ui) => {
      await ui.has(".content mark", "distant needle\n");
      await ui.shows("Lines 4981 to 5002.");
      assert.deepEqual([await markedLine(ui), await isMarkVisible(ui)], ["5001", true]);
      await ui.activate("From the start");
      await ui.has("[data-line='2']", "entry 2\n");
      assert.equal(await ui.focused(), "Content");
      await ui.activate("Load more");
      await ui.has(".content mark", "distant needle\n");
    });

    for (const [name, line] of [["mixed", "3102"], ["progress", "2"]]) {
      await step(`a hit in ${name}.log, with CR and LF`, `q=${name}+needle`, async (ui) => {
        await ui.has(".content mark", `${name} needle\n`);
        assert.equal(await markedLine(ui), line);
      });
    }

    await step("a provider's error and the skipped count stay on top", "q=common", async (ui) => {
      await ui.shows(/broken: .*missing\.db[^]*3 skipped\s+common.txt/, "errors");
      await ui.press(...Array(6).fill("PageDown"), "Enter");
      await ui.page.waitForSelector("#item-69");
      assert.equal((await ui.texts(".notes > .problem")).length, 1);
      await ui.shows(/broken: .*missing\.db[^]*3 skipped\s+common.txt/);
      await ui.activate("3 skipped");
      await ui.shows("Show broken.pdf", "skipped");
      await ui.activate("Show broken.pdf");
      await ui.shows(/Request failed[^]*damaged/);
    });

    await step("ignored files can be included", "from=files&q=overlooked", async (ui) => {
      await ui.shows(/Pass ignored[^]*No matches/, "advice");
      await ui.activate("Include ignored files");
      await ui.has("li .label", "a.tmp");
      assert.equal(await ui.focused(), "Search in files");
      await ui.activate("Hide ignored files");
      await ui.shows("No matches");
    });

    await step("a table that is too large can be searched on its own", "q=deep", async (ui) => {
      await ui.shows("No matches");
      await ui.activate("Search big");
      await ui.has("dd mark", "deep");
      await ui.has("nav button", "Providers", "limited", "big");
    });

    await step("a document's view can be chosen", "q=thirty", async (ui) => {
      await ui.shows(/Read it with view text[^]*<h1>/);
      await ui.activate("Text");
      await ui.shows("# Returns");
      await ui.has(".content mark");
    });

    await step("a search can be ranked", "from=files&q=When+is+a+refund+allowed", async (ui) => {
      await ui.shows("No matches");
      await ui.activate("Use ranked search");
      await ui.has("li mark", "Refund", "allowed");
      await ui.shows("# Returns", "ranked");
      await ui.page.reload();
      await ui.has("li .label", "page.html");
    });

    await step("or use a regular expression", "from=db&q=^loose+29[0]$", async (ui) => {
      await ui.shows("No matches");
      await ui.choose("Search mode", "Regex");
      await ui.has("dd mark", "loose 290");
    });
  });
}
