// Tables in the picker's preview, and what is copied of them. Only the keyboard is used.

import assert from "node:assert/strict";
import { xlsx } from "../support/documents.ts";
import { openExplorer } from "../support/picker.ts";
import { startPostgres } from "../support/postgres.ts";
import { makeProject, makeSqlite, writeFiles } from "../support/project.ts";

const times = (count, make) => Array.from({ length: count }, (_, i) => make(i + 1)).join("");
const LONG = `${"A sentence that goes on. ".repeat(12)}The end.`;

function tablesProject(postgres) {
  const project = makeProject({
    providers: {
      files: { type: "filesystem", uri: "file://./files" },
      db: {
        type: "sqlite",
        uri: "sqlite://./a.db",
        hide: ["staff.password"],
        mask: ["staff.email"],
        mask_key: "a-mask-key-for-the-picker",
      },
      pg: { type: "postgres", uri: postgres.uri() },
    },
    files: {
      "files/book.xlsx": xlsx({
        Sales: [["city", "total"], ["Porto", 45]],
        Costs: [["Amounts in thousands"], ["item", "cost"], ["rent", 12], ["power", 3]],
        Staff: [["name", "team"], ["Ann", "Support"]],
      }),
      "files/years.csv": "Amounts in thousands,,\nregion,2024,2023\nNorth,12,10\nSouth,7,9\n",
      "files/bank.csv": "payee;booked;amount\nrent;01/02/2026;1.250,00 €\ntea;02/01/2026;NA\n" +
        "bus;03/01/2026;4,50 €\n",
      "files/big.csv": `id,amount\n${times(400_000, (i) => `${i},$${i}.50\n`)}`,
      "files/list.json": '[{"name":"b","n":2},{"name":"c","n":3},{"name":"a","n":1}]',
      "files/many.csv": `Title,\nid,name\n${times(250, (i) => `${i},row ${i}\n`)}`,
    },
  });
  makeSqlite(
    project.path("a.db"),
    `CREATE TABLE "Order Details" (region TEXT PRIMARY KEY, "2024" INT, "2023" INT);
    INSERT INTO "Order Details" VALUES ('Westland', 12, 10);
    CREATE TABLE staff (id INTEGER PRIMARY KEY, password TEXT, email TEXT, team TEXT);
    INSERT INTO staff VALUES (1, 'PLANTED', 'PLANTED@example.test', 'Billing desk');
    CREATE TABLE notes (id INTEGER PRIMARY KEY, note TEXT);
    INSERT INTO notes VALUES (1, NULL), (2, 'null'), (3, '"null"'), (4, '${LONG}')`,
  );
  return project;
}

for (const browser of ["chrome", "firefox"]) {
  Deno.test(`tables in the picker, in ${browser}`, async (t) => {
    const postgres = await startPostgres();
    await using _ = { [Symbol.asyncDispose]: () => postgres.stop() };
    await postgres.sql(`CREATE TABLE events (id int PRIMARY KEY, body json);
      INSERT INTO events VALUES (1, '{"b":1}'), (2, '{"a":1}')`);
    const project = tablesProject(postgres);
    await using explorer = await openExplorer(t, project, browser);
    const { step } = explorer;
    const at = (from, path) => String(new URLSearchParams({ from, item: `${from}/${path}` }));

    await step(
      "each sheet can be read, copied and opened",
      at("files", "book.xlsx"),
      async (ui) => {
        await ui.shows("Porto");
        await ui.choose("Sheet", "Costs");
        await ui.shows(/Amounts in thousands[^]*number\s+rent\s+12/, "sheets");
        assert.equal(await ui.focused(), "Sheet");
        assert.match(
          await ui.copied(),
          /^`book.xlsx`, sheet `Costs`, from `files`:\nAmounts in thousands\n\| item \| cost \|\n/,
        );
        await ui.choose("Sheet", "Staff");
        await ui.shows("Support");
        await ui.activate("Pick a row →");
        await ui.has("li .label", "Ann");
        await ui.page.reload();
        await ui.has("li .label", "Ann");
      },
    );

    await step("titles and the columns' order are kept", at("files", "years.csv"), async (ui) => {
      await ui.has("th button", "region", "2024", "2023");
      await ui.has(".title", "Amounts in thousands");
      assert.match(
        await ui.copied(),
        /:\nAmounts in thousands\n\| region \| 2024 \| 2023 \|\n.*\n\| North \| 12 \| 10 \|/,
      );
      await ui.press("ArrowRight");
      await ui.has("dt", "region", "2024", "2023");
      await ui.has("li .label", "North", "South");
      assert.match(
        await ui.copied(),
        /thousands\n```json\n\{\n {2}"region": "North",\n {2}"2024": 12,\n {2}"2023": 10\n\}/,
      );
    });

    await step("a table's name and columns are as stored", "from=db", async (ui) => {
      await ui.has("li .label", "Order Details", "notes", "staff");
      await ui.has("th button", "region", "2024", "2023");
      assert.match(await ui.copied(), /^`Order Details` from `db`:\n\| region \| 2024 \| 2023 \|/);
      await ui.press("ArrowRight");
      await ui.has("dt", "region", "2024", "2023");
      await ui.page.reload();
      await ui.has("nav button", "Providers", "db", "Order Details");
      await ui.page.keyboard.type("westland");
      await ui.has("li .label", "Order Details/Westland");
      await ui.has("dt", "region", "2024", "2023");
    });

    await step("hidden and masked columns are marked", at("db", "staff"), async (ui) => {
      await ui.has("th", "id", "passwordhidden", "emailmasked", "team");
      await ui.has("th button", "id", "team");
      await ui.shows("Billing desk", "protected");
      assert.match(
        await ui.copied(),
        /\| id \| email \| team \|[^]*\nHidden columns: password.\nMasked columns: email.\n$/,
      );
      await ui.press("ArrowRight");
      await ui.has("dt", "id", "passwordhidden", "emailmasked", "team");
      await ui.page.keyboard.type("billing");
      await ui.has("dd mark", "Billing");
      await ui.has("dt", "id", "passwordhidden", "emailmasked", "team");
      await ui.shows(/masked:\w{16}/, "protected-row");
    });

    await step("the header row and the locale can be set", at("files", "bank.csv"), async (ui) => {
      const amount = "number (decimal comma, €)";
      await ui.has("th small", "as stored", "cannot be interpreted", amount);
      await ui.shows(/"booked" is ambiguous[^]*"NA", counts as null/, "ambiguous");
      await ui.enter("Locale", "en-GB");
      await ui.shows(/date \(day first\)/);
      await ui.enter("Locale", "de-DE");
      await ui.has("th small", "as stored", "date (day first)", amount);
      await ui.activate("booked");
      await ui.has("td:first-child", "tea", "bus", "rent");
      await ui.shows("day first", "readings");
      await ui.enter("Header row", "none");
      await ui.has("th button", "column_1", "column_2", "column_3");
      await ui.enter("Header row", "99");
      await ui.shows(/Row 99 is blank[^]*column_1/);
      assert.equal(await ui.focused(), "Header row");
      assert.equal(await ui.page.evaluate("document.activeElement.value"), "none");
    });

    await step(
      "a large file's columns are checked on request",
      at("files", "big.csv"),
      async (ui) => {
        await ui.shows("First 100 rows");
        await ui.has("th small");
        await ui.activate("Show how the columns are read");
        await ui.shows(/amount\s+number \(.*\$\)/);
        assert.equal(await ui.focused(), "Content");
      },
    );

    await step("a JSON array can be sorted", at("files", "list.json"), async (ui) => {
      await ui.has("td:first-child", "b", "c", "a");
      await ui.activate("n");
      await ui.has("td:first-child", "a", "b", "c");
      assert.equal(await ui.focused(), "n");
      await ui.activate("Source");
      await ui.shows('[{"name":"b"');
    });

    await step("a sort that fails leaves the table", at("pg", "events"), async (ui) => {
      await ui.has("td:first-child", "1", "2");
      await ui.activate("body");
      await ui.shows(/type json.*Try again[^]*\{"b":1\}/, "failed-sort");
      await ui.has("td:first-child", "1", "2");
      assert.match(await ui.copied(), /\| 1 \| \{"b":1\}/);
      await ui.activate("id");
      await ui.has("[role=alert] p");
    });

    await step(
      "Load more keeps the focus, and the rows if it fails",
      at("files", "many.csv"),
      async (ui) => {
        await ui.shows("100 of 250 rows");
        await ui.activate("Load more");
        await ui.shows("200 of 250 rows");
        await ui.has(".title", "Title");
        assert.equal(await ui.focused(), "Load more");
        writeFiles(project.dir, {
          "files/many.csv": `id,name\n${times(150, (i) => `${i},new\n`)}`,
        });
        await ui.press("Enter");
        await ui.shows(/200 of 250 rows[^]*Try again[^]*row 200/);
        assert.equal(await ui.focused(), "Load more");
        await ui.activate("Refresh");
        await ui.shows("100 of 150 rows");
        await ui.activate("Load more");
        await ui.shows(/Schema\s+150 rows/);
        assert.equal(await ui.focused(), "Content");
      },
    );

    await step("null is distinct, and a long cell expands", at("db", "notes"), async (ui) => {
      await ui.shows("The end.", "long-cell");
      assert.match(
        await ui.copied(),
        /\| 1 \| null \|\n\| 2 \| "null" \|\n\| 3 \| "\\\\"null\\\\"" \|\n\| 4 \| A sentence.*The end. \|/,
      );
      const isCut = () => ui.page.$eval("td.long", (cell) => cell.scrollWidth > cell.clientWidth);
      assert.equal(await isCut(), true);
      await ui.activate("Expand cells");
      assert.equal(await isCut(), false);
      await ui.shows("The end.", "expanded-cell");
    });

    await step("Refresh updates the schema and the list", at("db", "notes"), async (ui) => {
      await ui.shows("4 rows");
      await ui.activate("Schema");
      await ui.shows(/note\s+TEXT/);
      makeSqlite(project.path("a.db"), "ALTER TABLE notes ADD due DATE; CREATE TABLE added (a)");
      await ui.activate("Refresh");
      await ui.shows(/due\s+DATE/);
      await ui.has("li .label", "Order Details", "added", "notes", "staff");
    });
  });
}
