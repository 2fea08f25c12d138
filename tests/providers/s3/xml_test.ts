// Parsing S3's XML replies.

import assert from "node:assert/strict";
import { childrenOf, rootOf, textOf } from "../../../src/providers/s3/xml.ts";

const parse = (text, name = "R") => rootOf(new TextEncoder().encode(text), name);

Deno.test("text keeps its spaces, digits, entities and control characters", () => {
  const cases = {
    " 007 ": " 007 ",
    "a&amp;lt;b&lt;&quot;": 'a&lt;b<"',
    "&#x1;&#13;&#x1F600;": "\x01\r😀",
    "\x01\u0085\u2028": "\x01\u0085\u2028",
    "<![CDATA[a&lt;<b>]]>": "a&lt;<b>",
    "": "",
  };
  for (const [written, text] of Object.entries(cases)) {
    assert.equal(textOf(parse(`<R><Key>${written}</Key></R>`), "Key"), text);
  }
});

Deno.test("a declaration, leading whitespace and namespace prefixes are ignored", () => {
  const item = (key) => `<s:Item><s:Key>${key}</s:Key></s:Item>`;
  const root = parse(`  \n<?xml version="1.0"?>\n  <s:R xmlns:s="x">${item(1)}${item(2)}</s:R>`);
  assert.deepEqual(childrenOf(root, "Item").map((child) => textOf(child, "Key")), ["1", "2"]);
});

Deno.test("a truncated reply, or one with another root, has no root", () => {
  for (const text of ["", "ok", "<R><Key>a</Key>", "<R><Key>a</R>", "<Other><A>1</A></Other>"]) {
    assert.equal(parse(text), undefined, text);
  }
});

Deno.test("entities that a reply defines are not expanded", () => {
  const root = parse('<!DOCTYPE R [<!ENTITY a "b">]><R><Key>&a;</Key></R>');
  assert.equal(textOf(root, "Key"), "&a;");
});
