import assert from "node:assert/strict";
import { mask } from "../../../src/providers/kubernetes/mask.ts";

const masked = (spec) => mask({ kind: "Widget", metadata: { name: "a" }, spec }).object.spec;

Deno.test("every form of environment has its values masked and its names kept", () => {
  for (
    const [given, expected] of [
      [{ env: [{ name: "A", value: "x" }, { name: "B", value: "" }] }, {
        env: [{ name: "A", value: "***" }, { name: "B", value: "" }],
      }],
      [{ extraEnvVars: [{ name: "A", value: 5 }] }, {
        extraEnvVars: [{ name: "A", value: "***" }],
      }],
      [{ environment: ["A=x=y", "B"] }, { environment: ["A=***", "B"] }],
      [{ envs: { A: "x", B: { value: "y" } } }, { envs: { A: "***", B: { value: "***" } } }],
      [{ env: "A=x\nB=y\n" }, { env: "A=***\nB=***\n" }],
    ]
  ) assert.deepEqual(masked([[given]]), [[expected]]);
  const plain = { env: "production", envFrom: [{ secretRef: { name: "db" } }], envoy: { port: 1 } };
  assert.deepEqual(masked(plain), plain);
});

Deno.test("a manifest inside a text is masked, and any other text is left as it is", () => {
  for (
    const [given, expected] of [
      ['{"env":[{"name":"A","value":"x"}]}', '{"env":[{"name":"A","value":"***"}]}'],
      [
        "a: 1\n---\nkind: Secret\ndata:\n  a: eA==\n",
        'a: 1\n---\nkind: Secret\ndata:\n  a: "***"\n',
      ],
      [
        "env:\n{{- range . }}\n- value: x\n{{ end }}",
        "env:\n{{- range . }}\n- value: ***\n{{ end }}",
      ],
      ["env: &a\n  b: *a\n", "env: &a\n  b: ***\n"],
      [
        "# Why\nbase: &b { A: x }\nenv: *b\njob:\n  env:\n  # - value: old\n  - value: |\n      y\n  z: 1",
        '# Why\nbase: &b { A: "***" }\nenv: *b\njob:\n  env:\n  # - value: ***\n  - value: "***"\n  z: 1',
      ],
      ['{ "secret_santa":  true }'],
      ["# A comment\nenv:\n- name: A\n"],
      ["[environment]\nname = x\n"],
    ]
  ) assert.equal(masked(given), expected ?? given);
});

Deno.test("other tools' copies are masked, and a name is shown even if a variable repeats it", () => {
  const name = "checkout-service";
  const annotations = {
    "objectset.rio.cattle.io/applied": "H4sI",
    "a/api-token": "x",
    team: "shop",
  };
  const container = { name, image: `${name}:1`, args: [name], env: [{ name: "APP", value: name }] };
  const { object } = mask({ metadata: { name, annotations }, spec: { containers: [container] } });
  assert.deepEqual(object, {
    metadata: {
      name,
      annotations: { "objectset.rio.cattle.io/applied": "***", "a/api-token": "***", team: "shop" },
    },
    spec: { containers: [{ ...container, env: [{ name: "APP", value: "***" }] }] },
  });
});

Deno.test("a YAML text that is masked keeps its number formatting", () => {
  const rest = "version: 1.10\nid: 12345678901234567890\nmode: 0644\ncount: 3\n";
  const text = `env:\n  - name: PIN\n    value: 0012345678\n${rest}`;
  assert.deepEqual(masked({ text, copy: "pin 0012345678" }), {
    text: `env:\n  - name: PIN\n    value: "***"\n${rest}`,
    copy: "pin ***",
  });
});

Deno.test("in a script or a template, only the values of an environment or a Secret are masked", () => {
  const script = (...lines) => ["#!/bin/sh", "cat <<EOF", ...lines, "EOF", "echo done"].join("\n");
  for (
    const lines of [
      ["env:"],
      [
        "env:",
        "- name: A",
        "  value: «a b»",
        "- name: B",
        "  valueFrom:",
        "    secretKeyRef:",
        "      name: db",
        "      key: url",
        "image: web",
      ],
      [
        "- env:",
        "    A: «x»",
        "    name: «y»",
        "    B: «|»",
        "      «name: z»",
        "      «more»",
        "  image: web",
      ],
      ["environment:", "  - A=«x: y»", "  - B", "", "  # - C=«z»", "ports: [80]"],
      ["env: «[{ name: A,", "  value: x }]»", "image: web"],
      ['curl -d \'{"env": «{"A": "}x"}», "n": 1}\''],
      ["  env:", "# Why: so", '{{- if eq .a "b" }}', "    A: «x»", "{{- end }}", "    B: {{ .b }}"],
      ["kind: Secret", "data:", "  a: «eA==»", "  key: «eA==»", "type: Opaque"],
      ["stringData:\r", "  a: «x»\r"],
      ["env: {{ .Values.env }}", "data:", "  a: b"],
    ]
  ) {
    const text = script(...lines);
    assert.equal(masked(text.replace(/[«»]/g, "")), text.replace(/«[^»]*»/g, "***"));
  }
});

Deno.test("labels, selectors and references are shown, even if a secret has the same value", () => {
  const value = "checkout";
  const spec = {
    selector: { matchLabels: { app: value }, matchExpressions: [{ key: "app", values: [value] }] },
    nodeSelector: { pool: value, token: value },
    template: { metadata: { labels: { app: value, "secret-type": "repository", token: "a" } } },
    serviceAccountName: value,
    imagePullSecrets: [{ name: value }],
    volumes: [{ name: value, secret: { secretName: value }, configMap: { name: value } }],
    envFrom: [{ secretRef: { name: value } }],
    passwordRef: { password: value, key: value },
  };
  const withVariable = (name) => masked({ ...spec, args: [value], env: [{ name, value }] });
  for (const [name, arg] of [["SERVICE_NAME", value], ["DB_PASSWORD", "***"]]) {
    assert.deepEqual(withVariable(name), { ...spec, args: [arg], env: [{ name, value: "***" }] });
  }
});

Deno.test("a header or a field with a credential's name is masked, also where it is repeated", () => {
  const given = (auth, key, password) => ({
    httpHeaders: [
      { name: "Authorization", value: auth && `Bearer ${auth}` || "***" },
      { name: "X-Auth-Key", value: key },
      { name: "Accept", value: "application/json" },
    ],
    database: { password, passwordFile: "/run/password", secret: "db", secretKey: "url" },
    data: { "refresh-token": "#!/bin/sh\necho done\n" },
    args: [auth ?? "***", key, password],
  });
  assert.deepEqual(masked(given("sesame", "k3y", "hunter2")), given(undefined, "***", "***"));
});
