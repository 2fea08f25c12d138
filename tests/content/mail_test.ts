import assert from "node:assert/strict";
import { mail } from "../support/documents.ts";
import { openFiles } from "../support/views.ts";

const base64 = (text) => Buffer.from(text).toString("base64");
const multipart = (type, ...parts) =>
  mail(
    `Content-Type: multipart/${type}; boundary=b`,
    "",
    ...parts.flatMap((part) => ["--b", ...part]),
    "--b--",
  );

const OFFER = mail(
  "From: =?iso-8859-1?Q?M=FCller_GmbH?= <sales@example.com>",
  "Message-ID: <order-77@example.com>",
  `Subject: =?utf-8?B?${base64("Größere Bestellung")}?=`,
).trim() + "\r\n" + multipart("mixed", [
  "Content-Type: text/plain; charset=iso-8859-1",
  "Content-Transfer-Encoding: quoted-printable",
  "",
  "The caf=E9 is deliv=",
  "ered on Monday.",
], [
  "Content-Type: text/csv",
  "Content-Disposition: attachment; filename*=utf-8''pr%C3%A9is.csv",
  "Content-Transfer-Encoding: base64",
  "",
  base64("a,b\n"),
]);

Deno.test("a mail shows its decoded headers and body, and names its attachments", async () => {
  await using files = await openFiles({ "a.eml": OFFER });
  assert.deepEqual((await files.text("a.eml")).trim().split("\n"), [
    "From: Müller GmbH <sales@example.com>",
    "Subject: Größere Bestellung",
    "Attachment: préis.csv (text/csv, 4 bytes)",
    "",
    "The café is delivered on Monday.",
  ]);
  assert.match((await files.metadata("a.eml", "text")).notice, /Attachments/);
  assert.equal((await files.read({ path: "a.eml" })).data.content, OFFER);
});

Deno.test("the HTML version of a mail is shown, and the plain one too if it says more", async () => {
  const both = (plain) =>
    multipart("alternative", ["", plain], ["Content-Type: text/html", "", "Fee: <s>500</s> 300"]);
  await using files = await openFiles({
    "same.eml": both("Fee: 500 300"),
    "more.eml": both("Pay by Friday"),
  });
  assert.equal(await files.text("same.eml"), "Fee: ~~500~~ 300\n");
  assert.equal(
    await files.text("more.eml"),
    "Fee: ~~500~~ 300\n\nPlain text version:\n\nPay by Friday\n",
  );
});

Deno.test("a mail's linked style sheet gets the same notice as a page's", async () => {
  const page = "<link rel=stylesheet href=a.css><p class=old>500";
  await using files = await openFiles({ "a.eml": mail("Content-Type: text/html", "", page) });
  assert.match((await files.metadata("a.eml", "text")).notice, /style sheets/);
});

Deno.test("encoded mail is searched in its view, then in its source for other headers", async () => {
  await using files = await openFiles({ "a.eml": OFFER, "b.eml": mail("To: a", "", "On Monday") });
  const found = async (text) =>
    (await files.search({ text })).hits.map(({ path, line, view }) => [path, line, view]);
  assert.deepEqual(await found("café is delivered"), [["a.eml", 5, "text"]]);
  assert.deepEqual(await found("müller"), [["a.eml", 1, "text"]]);
  assert.deepEqual(await found("order-77"), [["a.eml", 2, undefined]]);
  assert.deepEqual(await found("on monday"), [["a.eml", 5, "text"], ["b.eml", 3, undefined]]);
  assert.partialDeepStrictEqual((await files.search({ text: "a,b" })).skipped, [{
    examples: ["a.eml"],
  }]);
});

Deno.test("a mail that was saved in an unusual way loses no text silently", async () => {
  const message = mail("To: a", "", "Hello");
  await using files = await openFiles({
    "cr.eml": message.replaceAll("\n", ""),
    "bom.eml": `\ufeff${message}`,
    "wide.eml": Buffer.from(`\ufeff${message}`, "utf16le"),
    "mbox.eml": `From a Fri Jan  2 03:04:05 2026\r\n${message}`,
    "bare.eml": "Dear all,\nno headers\n\nBye",
    "latin.eml": Buffer.from(mail("To: a", "", "M\xfcller"), "latin1"),
    "wrong.eml": Buffer.from(
      mail("Content-Type: text/plain; charset=utf-8", "", "M\xfcller"),
      "latin1",
    ),
  });
  for (const path of ["cr.eml", "bom.eml", "wide.eml", "mbox.eml"]) {
    assert.equal(await files.text(path), "To: a\n\nHello\n", path);
  }
  assert.equal(await files.text("bare.eml"), "Dear all,\nno headers\n\nBye\n");
  assert.equal(await files.text("latin.eml"), "To: a\n\nMüller\n");
  assert.match((await files.metadata("wrong.eml", "text")).notice, /could not be decoded/);
  assert.partialDeepStrictEqual((await files.search({ text: "Müller" })).skipped, [{
    examples: ["wrong.eml"],
  }]);
});
