// The notice about total rows and footers.

import assert from "node:assert/strict";
import { xlsx } from "../../support/documents.ts";
import { openFiles } from "../../support/views.ts";

Deno.test("a total row gets a notice wherever it is included", async () => {
  await using files = await openFiles({
    "a.csv": "item,v\nA,10\nB,20\nTotal 2026,30\nExported on Monday,\n",
    "unlabelled.csv": "item;v\nA;1,5\nB;2\n;3,5\n",
    "sections.xlsx": xlsx({ S: [["item", "v"], ["A", 5], ["Subtotal", 5], ["B", 7], ["C", 1]] }),
    "none.csv": "id,item,v\n1,A,10\n2,B,20\n3,Total Energies,7\n4,D,1\n",
  }, { allow: ["query"] });
  for (
    const args of [{ aggregate: "sum:v" }, { count: true }, {
      sort: "v:desc",
      fields: ["v"],
      limit: 1,
    }]
  ) {
    for (const path of ["a.csv", "unlabelled.csv", "sections.xlsx"]) {
      assert.match((await files.metadata(path, "rows", args)).notice, /total of other rows/, path);
    }
    assert.equal(
      (await files.metadata("a.csv", "rows", { ...args, where: ["v<30"] })).notice,
      undefined,
    );
    assert.equal((await files.metadata("none.csv", "rows", args)).notice, undefined);
  }
  assert.match((await files.query('SELECT count(*) FROM "a.csv"')).metadata.notice, /"Total 2026"/);
});

Deno.test("an average or a footer gets a notice, and a row number that adds up does not", async () => {
  await using files = await openFiles({
    "average.csv": "n,v\na,10\nb,20\nc,60\nAverage,30\n",
    "footer.csv":
      "name,city,v\nAnn,Oslo,10\nBob,Rome,25\n\nSource: own figures\nGenerated 2026-03-01\n",
    "ids.csv": "id,v\n1,2\n2,10\n3,\n",
  });
  const notice = async (path) =>
    (await files.metadata(path, "rows", { aggregate: "sum:v" })).notice;
  assert.match(await notice("average.csv"), /"Average" appears to be a total/);
  assert.match(await notice("footer.csv"), /^The row "Source: own figures" appears to be a footer/);
  assert.equal(await notice("ids.csv"), undefined);
});
