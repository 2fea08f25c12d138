import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { bucketUrl, isAws, parseUri, requestUrl } from "../../../src/providers/s3/address.ts";
import { createGuard } from "../../../src/providers/s3/keys.ts";
import { s3 } from "../../../src/providers/s3/mod.ts";
import { parseProfiles } from "../../../src/providers/s3/profile.ts";
import { makeProject, writeFiles } from "../../support/project.ts";
import { tempDir } from "../../support/servers.ts";

// Nothing here opens a provider, so nothing is contacted.

const FUZZ = { seed: 7, numRuns: 3000 };
const textOf = (...pieces) =>
  fc.array(fc.oneof(fc.constantFrom(...pieces), fc.string({ unit: "binary", maxLength: 1 })))
    .map((parts) => parts.join(""));
const awkward = textOf("/", ".", "..", "%2e", "%2f", "%", "\\", "?", "#", "@", ":", "\t", "a", " ");

const home = tempDir();
writeFiles(home, {
  ".aws/credentials":
    "\ufeff[default]\r\naws_access_key_id=DEFAULT\r\naws_secret_access_key=s\r\n" +
    "[work] # mine\nAWS_ACCESS_KEY_ID = WORK ; rotated\naws_secret_access_key = a#b=\n",
  ".aws/config": "[profile  work]\nregion = eu-west-3\ns3 =\n  region = nested\n" +
    "[profile sso]\nsso_session = x\n" +
    "[profile role]\nrole_arn = x\naws_access_key_id = A\naws_secret_access_key = B\n",
});

const resolve = (options, env = {}) =>
  s3.resolve({ uri: "s3://bucket", ...options }, {
    allow: [],
    env: (name) => env[name],
    path: (path) => path.replace("~", home),
  }).settings;

Deno.test("s3: AWS is addressed by host, unless the name cannot be one", () => {
  const cases = [
    [["logs", "eu-west-1"], "https://logs.s3.eu-west-1.amazonaws.com"],
    [["my.logs", "us-east-1"], "https://s3.us-east-1.amazonaws.com/my.logs"],
    [["Old_Logs", "us-east-1"], "https://s3.us-east-1.amazonaws.com/Old_Logs"],
    [["logs", "cn-north-1"], "https://logs.s3.cn-north-1.amazonaws.com.cn"],
    [["logs", "eusc-de-east-1"], "https://logs.s3.eusc-de-east-1.amazonaws.eu"],
    [["logs", "auto", "http://[::1]:9000/s3/"], "http://[::1]:9000/s3/logs"],
    [["logs", "auto", "https://a.elb.amazonaws.com"], "https://a.elb.amazonaws.com/logs"],
  ];
  for (const [args, url] of cases) {
    assert.equal(bucketUrl(...args), url);
    assert.equal(isAws(url), args.length === 2);
  }
  assert.throws(() => bucketUrl("logs", "evil.example/"), { code: "invalid_value" });
  for (const endpoint of ["host:9000", "ftp://host", "http://a:b@host", "http://host?x=1"]) {
    assert.throws(() => bucketUrl("logs", "auto", endpoint), { code: "invalid_uri" });
  }
});

Deno.test("s3: the grant is one host, and the variables for settings that the entry omits", async () => {
  const keys = { access_key_id: "id", secret_access_key: "secret" };
  const project = makeProject({
    providers: {
      open: { type: "s3", uri: "s3://logs/2026" },
      fixed: { type: "s3", uri: "s3://logs", region: "x", endpoint: "https://s.example", ...keys },
    },
    env: { AWS_REGION: "eu-west-1" },
  });
  const open = await project.ok("permissions", "--from", "open");
  assert.deepEqual([open.net, open.read], [["logs.s3.eu-west-1.amazonaws.com:443"], []]);
  assert.ok(open.env.includes("AWS_SESSION_TOKEN"));
  const fixed = await project.ok("permissions", "--from", "fixed");
  assert.deepEqual([fixed.net, fixed.env], [["s.example:443"], []]);
});

Deno.test("s3: credentials come from the first source that is set, unmixed", () => {
  const env = { AWS_ACCESS_KEY_ID: "ENV", AWS_SECRET_ACCESS_KEY: "s", AWS_SESSION_TOKEN: "t" };
  const found = (...args) => Object.values(resolve(...args).credentials ?? {}).filter(Boolean);
  const keys = { access_key_id: "KEY", secret_access_key: "k" };
  assert.deepEqual(found({ ...keys, profile: "work" }, env), ["KEY", "k"]);
  assert.deepEqual(found({ profile: "work" }, env), ["WORK", "a#b="]);
  assert.deepEqual(found({ profile: "default" }), ["DEFAULT", "s"]);
  assert.deepEqual(found({}, { ...env, AWS_PROFILE: "sso" }), ["ENV", "s", "t"]);
  assert.deepEqual(found({}, { AWS_PROFILE: "work" }), ["WORK", "a#b="]);
  assert.deepEqual(found({}), []);
  assert.equal(resolve({ profile: "work" }).region, "eu-west-3");
  assert.equal(resolve({ profile: "work" }, { AWS_DEFAULT_REGION: "r" }).region, "r");

  assert.throws(() => resolve({ access_key_id: "KEY" }, env), { code: "config_parse_error" });
  assert.throws(() => resolve({}, { AWS_ACCESS_KEY_ID: "A" }), { code: "env_var_not_set" });
  assert.throws(() => resolve({ ...keys, session_token: "a\nb" }), { code: "invalid_value" });
  for (const profile of ["none", "sso", "role"]) {
    assert.throws(() => resolve({ profile }, env), { reason: "auth_failed" });
  }
});

Deno.test("s3: the settings of a UTF-16 config file are read", () => {
  const text = "\ufeff[profile work]\r\nregion = eu-north-1\r\n";
  writeFiles(home, { wide: Buffer.from(text, "utf16le") });
  assert.equal(resolve({ profile: "work" }, { AWS_CONFIG_FILE: "~/wide" }).region, "eu-north-1");
});

Deno.test("s3: a URI gives a bucket and a folder, or invalid_uri", () => {
  assert.deepEqual(parseUri("s3://abc"), { bucket: "abc", prefix: "" });
  assert.deepEqual(parseUri("S3://abc/x y/5%#"), { bucket: "abc", prefix: "x y/5%#/" });
  for (const uri of ["", "/x", "k:s@abc", "abc:9000", "abc/../x", "abc/x?region=r"]) {
    assert.throws(() => parseUri(`s3://${uri}`), { code: "invalid_uri" });
  }
});

Deno.test("s3 fuzz: no URI and path lead to a URL outside the prefix", async () => {
  let reached = 0;
  const start = fc.constantFrom("s3://", "s3://abc", "s3://abc/", "s3://a.c/p");
  const property = fc.property(start, awkward, awkward, (start, rest, path) => {
    let bucket, prefix, key;
    try {
      ({ bucket, prefix } = parseUri(start + rest));
      key = createGuard({ prefix, exclude: [] }).keyAt(path);
    } catch (error) {
      return assert.match(error.code, /^(invalid_uri|path_traversal)$/);
    }
    const url = requestUrl(bucketUrl(bucket, "r", "http://host"), prefix + key);
    assert.equal(decodeURIComponent(url.href), `http://host/${bucket}/${prefix}${key}`);
    assert.equal(url.search + url.hash, "");
    assert.match(prefix, /^$|\/$/);
    reached++;
  });
  await fc.assert(property, FUZZ);
  assert.ok(reached > 500);
});

Deno.test("s3 fuzz: whatever surrounds a profile, it is read as written", async () => {
  const noise = textOf("[", "]", "\n", "\r", "=", "#", ";", " ", "profile ", "__proto__", "key");
  const value = fc.stringMatching(/^[A-Za-z0-9/+=][A-Za-z0-9/+=#;]*$/);
  const end = fc.constantFrom("\n", "\r\n", " # note\n");
  const property = fc.property(noise, value, end, noise, (before, value, end, after) => {
    const text = [`${before}\n[mine]`, `key = ${value}`, "[other]", after].join(end);
    assert.deepEqual([...parseProfiles(text).get("mine")], [["key", value]]);
  });
  await fc.assert(property, FUZZ);
});

Deno.test("s3: a bucket that is already in the endpoint is not added again", () => {
  const cases = [
    ["https://id.r2.cloudflarestorage.com/bucket"],
    ["https://host/s3/bucket/", "https://host/s3/bucket"],
    ["https://bucket.id.r2.cloudflarestorage.com"],
    ["https://bucket.nyc3.digitaloceanspaces.com"],
    ["https://bucket.s3.eu-west-1.amazonaws.com"],
    ["https://bucket.s3-accelerate.amazonaws.com"],
    // These only appear to include the bucket.
    ["https://host/my-bucket", "https://host/my-bucket/bucket"],
    ["http://bucket", "http://bucket/bucket"],
    ["https://bucket.example.com", "https://bucket.example.com/bucket"],
    [
      "https://bucket.vpce-1.s3.us-east-1.vpce.amazonaws.com",
      "https://bucket.vpce-1.s3.us-east-1.vpce.amazonaws.com/bucket",
    ],
  ];
  for (const [endpoint, base = endpoint] of cases) assert.equal(resolve({ endpoint }).base, base);
});

Deno.test("s3: addressing puts the bucket in the host or in the path, and the grant follows", async () => {
  const virtual = { addressing: "virtual", endpoint: "https://s.example:9000" };
  assert.equal(resolve(virtual).base, "https://bucket.s.example:9000");
  assert.equal(
    resolve({ ...virtual, endpoint: "https://s.example/bucket" }).base,
    "https://bucket.s.example",
  );
  assert.equal(resolve({ addressing: "path" }).base, "https://s3.us-east-1.amazonaws.com/bucket");
  for (
    const bad of [{ endpoint: "http://127.0.0.1" }, { endpoint: "http://[::1]" }, {
      uri: "s3://A_b",
    }]
  ) {
    assert.throws(() => resolve({ ...virtual, ...bad }), { code: "invalid_value" });
  }
  const entry = { type: "s3", uri: "s3://logs", ...virtual };
  const project = makeProject({ providers: { good: entry, bad: { ...entry, addressing: "dns" } } });
  const { net } = await project.ok("permissions", "--from", "good");
  assert.deepEqual(net, ["logs.s.example:9000"]);
  const { errors } = await project.ok("permissions", "--from", "bad");
  assert.match(errors[0].message, /path.*virtual/);
});

/** Returns the bucket's URL for a profile with these lines. */
function baseUnder(lines, env = {}, options = {}) {
  const folder = tempDir();
  writeFiles(folder, { config: `[profile work]\n${lines}\n` });
  return resolve({ profile: "work", ...options }, { AWS_CONFIG_FILE: `${folder}/config`, ...env })
    .base;
}

Deno.test("s3: a profile's services section and addressing style apply, in AWS's order", () => {
  const services = "endpoint_url = https://all\nservices = mine\n[services  mine]\n" +
    "sqs =\n  endpoint_url = https://queue\n";
  const lines = `${services}s3 =\n  endpoint_url = https://store\n`;
  const aws = "https://bucket.s3.us-east-1.amazonaws.com";
  assert.equal(baseUnder(lines), "https://store/bucket");
  assert.equal(baseUnder(services), "https://all/bucket");
  assert.equal(baseUnder(lines, { AWS_ENDPOINT_URL: "https://env" }), "https://env/bucket");
  assert.equal(baseUnder(`ignore_configured_endpoint_urls = true\n${lines}`), aws);
  assert.equal(baseUnder(lines, { AWS_IGNORE_CONFIGURED_ENDPOINT_URLS: "TRUE" }), aws);
  assert.throws(() => baseUnder("services = typo"), {
    code: "config_parse_error",
    message: /typo/,
  });

  const virtual = `s3 =\n  addressing_style = virtual\n${lines}`;
  assert.equal(baseUnder(virtual), "https://bucket.store");
  assert.equal(baseUnder(virtual, {}, { addressing: "path" }), "https://store/bucket");
  assert.equal(baseUnder(virtual, {}, { endpoint: "http://127.0.0.1" }), "http://127.0.0.1/bucket");
});

Deno.test("s3: a FIPS setting is either honoured or an error", () => {
  const [line, env] = ["use_fips_endpoint = true", { AWS_USE_FIPS_ENDPOINT: "true" }];
  const fips = "https://bucket.s3-fips.us-east-1.amazonaws.com";
  assert.equal(baseUnder(line), fips);
  assert.equal(resolve({}, env).base, fips);
  assert.equal(baseUnder(line, {}, { endpoint: fips }), fips);
  const refused = { code: "invalid_value", message: /FIPS/ };
  assert.throws(() => baseUnder(line, {}, { endpoint: "https://store" }), refused);
  assert.throws(() => resolve({}, { ...env, AWS_ENDPOINT_URL: "https://store" }), refused);
  assert.throws(() => resolve({}, { AWS_USE_FIPS_ENDPOINT: "yes" }), refused);
});

Deno.test("s3: an SSO or role profile is told how to export its keys", () => {
  for (const profile of ["sso", "role"]) {
    const command = `aws configure export-credentials --profile ${profile} --format env`;
    // The entry's profile would override the exported keys.
    assert.throws(() => resolve({ profile }), { suggestion: RegExp(`${command}.*"profile"`) });
    assert.throws(() => resolve({}, { AWS_PROFILE: profile }), {
      suggestion: RegExp(`${command}[^"]*$`),
    });
  }
});
