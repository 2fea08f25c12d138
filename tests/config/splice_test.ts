// Setting a top-level key, or extending a provider's list, in the text of a config.

import assert from "node:assert/strict";
import { withValue } from "../../src/config/splice.ts";

const HEAD = 'version: "1"\nname: x\n';
const withHide = (text) => withValue(text, "", ["providers", "db", "hide"], ["t.a", "t.b"]);

Deno.test("a top-level key is added below the name, or replaces an empty one", () => {
  const cases = [
    [`${HEAD}# Ours\nproviders: {}\n`, `${HEAD}audit: log\n# Ours\nproviders: {}\n`],
    ["providers:\nversion: 1\nname: x", "providers:\nversion: 1\nname: x\naudit: log\n"],
    [`audit:\n${HEAD}providers:\n`, `audit: log\n${HEAD}providers:\n`],
    [
      "  version: 1\n  name: x\n  providers:\n",
      "  version: 1\n  name: x\n  audit: log\n  providers:\n",
    ],
    [
      '{"version": 1, "name": "x", "providers": {}}',
      '{"version": 1, "name": "x", "providers": {}, "audit": "log"}',
    ],
  ];
  for (const [before, after] of cases) assert.equal(withValue(before, "", ["audit"], "log"), after);
});

Deno.test("a list is extended in its own style, and keeps its comments", () => {
  const cases = [
    [
      "\n    hide:\n    - t.a # why\n    uri: u",
      "\n    hide:\n    - t.a # why\n    - t.b\n    uri: u",
    ],
    ["\n    hide: [t.a,] # why", '\n    hide: [t.a, "t.b",] # why'],
    ["\n    hide: t.a\n", "\n    hide:\n      - t.a\n      - t.b\n"],
    ["\n    hide: []\n", "\n    hide:\n      - t.a\n      - t.b\n"],
    [" { uri: u }\n", ' { uri: u, "hide": ["t.a","t.b"] }\n'],
  ];
  for (const [before, after] of cases) {
    assert.equal(withHide(`${HEAD}providers:\n  db:${before}`), `${HEAD}providers:\n  db:${after}`);
  }
});

Deno.test("a list that other providers share is never changed for them", () => {
  const shared = `${HEAD}providers:\n  other: &base\n    uri: u\n    hide: &list [t.a]\n`;
  for (const own of ["    hide: *list\n", "    <<: *base\n"]) {
    assert.match(withHide(`${shared}  db:\n${own}`), /&list \[t\.a\]\n.*- t\.a\n +- t\.b\n$/s);
  }
  const refused = [
    `${shared}  db: *base\n`,
    `${HEAD}providers:\n  db:\n    hide: &list [t.a]\n  other:\n    hide: *list\n`,
  ];
  for (const text of refused) assert.throws(() => withHide(text), { code: "config_parse_error" });
});
