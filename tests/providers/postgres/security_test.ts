// How the security settings of a Postgres URI and the PG* variables are resolved.
import assert from "node:assert/strict";
import { resolveSecurity } from "../../../src/providers/postgres/security.ts";
import { parseUri } from "../../../src/providers/postgres/uri.ts";

function resolved(rest, env = {}, host = "db.test") {
  const keywords = parseUri(`postgres://me:Zq9x@${host}/shop${rest}`);
  const { security, paths } = resolveSecurity(keywords, (name) => env[name], [host]);
  return { ...security, ...paths };
}

function refused(rest, why, env) {
  assert.throws(() => resolved(rest, env), (error) => {
    assert.equal(error.code, "invalid_uri", rest);
    assert.match(error.message, why, rest);
    assert.doesNotMatch(`${error.message} ${error.suggestion}`, /Zq9x/i, rest);
    assert.doesNotMatch(error.suggestion ?? "", /disable|remove|unset|prefer/i, rest);
    return true;
  }, rest);
}

const words = (text) => text.trim().split(/\s+/);

Deno.test("every way of requesting TLS enables it, and the stronger of two wins", () => {
  const modes = {
    require: `ssl=require ssl=True ssl=1 ssl=on ssl=no-verify SSL=yes SSLMODE=require
      sslmode=REQUIRE sslMode=Require ssl-mode=REQUIRED ssl_mode=require SSL%20Mode=Require
      %73slmode=require tls=true useSSL=true encrypt=true requiressl=1 requireSSL=true
      sslmode=require&sslmode=disable sslmode=disable&sslmode=require sslmode=require&sslmode=
      ssl=true&sslmode=disable ssl=true&sslmode= ssl=false&requiressl=1 ssl=true&ssl=false
      ssl=false&sslmode=require ?sslmode=require
      ssl=true&sslfactory=org.postgresql.ssl.NonValidatingFactory`,
    "verify-ca": "ssl=verify-ca ssl-mode=VERIFY_CA",
    "verify-full": `ssl=verify-full sslmode=VerifyFull ssl-mode=VERIFY_IDENTITY sslaccept=strict
      sslmode=require&sslaccept=strict rejectUnauthorized=true ssl=true&sslmode=verify-full
      sslmode=verify-full&SSLMODE=require sslrootcert=system`,
    disable: "sslmode=disable SSLMODE=Disable ssl=false&sslmode=disable",
  };
  for (const [mode, queries] of Object.entries(modes)) {
    for (const query of words(queries)) assert.equal(resolved(`?${query}`).sslmode, mode, query);
  }
});

Deno.test("options that request no security change nothing", () => {
  const queries = `ssl=false ssl=0 ssl=disable tls=false requiressl=0 sslmode= sslcrl= service=
    require_auth= gssencmode=disable gssEncMode=prefer channel_binding=prefer sslsni=1
    channel_binding=disable sslcompression=0 sslcertmode=allow sslnegotiation=postgres
    ssl_min_protocol_version=TLSv1.2 ssl_max_protocol_version=TLSv1.3 gsslib=gssapi
    krbsrvname=postgres gssdelegation=0 sslaccept=accept_invalid_certs trustServerCertificate=true
    sslResponseTimeout=5 schema=public pgbouncer=true pool_mode=transaction connection_limit=1
    uselibpqcompat=true target_session_attrs=any cacheTtlSeconds=5 address_list=a constructor=1
    application_name=a#b application_name=a%3Fssl%3Dtrue options=-c%20ssl_x%3D1`;
  for (const query of words(queries)) assert.deepEqual(resolved(`?${query}`), resolved(""), query);
});

Deno.test("invalid and unsupported settings are rejected, without quoting their values", () => {
  const cases = [
    ["?ssl=Zq9x ?ssl= ?tls=custom ?ssl=true#Zq9x ?requiressl=2", /must be one of true, false/],
    ["?sslmode=Zq9x ?sslmode=require#x ?sslmode=Zq9x&sslmode=disable", /sslmode must be one of/],
    ["?channel_binding=true ?channelBinding=requier", /channel_binding must be one of/],
    ["?ssl_min_protocol_version=1.3 ?ssl_max_protocol_version=TLSv1.1", /version must be one of/],
    [
      "?ssl_min_protocol_version=TLSv1.3&ssl_max_protocol_version=TLSv1.2",
      /ssl_max_protocol_version.*ssl_min_protocol_version/,
    ],
    ["?sslaccept=Zq9x", /sslaccept .*unknown/],
    ["?sslmod=require ?slmode=require ?PGSSLMODE=require", /Did you mean sslmode/],
    ["?chanel_binding=require ?require_aut=scram-sha-256", /Did you mean (channel_b|require_a)/],
    ["?a=1&sslZq9x=1 ?a=1&amp;sslmode=require ?a=1&tlsInsecure=false ?a=1&ca=x", /parameter 2/],
    ["?sslfactory=org.postgresql.ssl.DefaultJavaSSLFactory", /sslfactory .*unsupported/],
    ["?TrustServerCertificate=false", /trustServerCertificate .*unsupported/],
    ["#sslmode=require &sslmode=require ;ssl=true ?a=b#ssl=true ?a=b?SSLMODE=require", /inside/],
    [
      "?sslrootcert=a&sslrootcert=b ?require_auth=md5&requireAuth=password",
      /(sslrootcert|require_auth) .*twice/,
    ],
    ["?sslcrl=a ?sslcrldir=a ?requirepeer=a ?service=a ?sslsni=0", /not supported/],
    ["?sslcertmode=require ?gssencmode=require&gssencmode=disable", /=require .*not supported/],
    ["?sslnegotiation=direct", /sslnegotiation=direct .*sslmode=require/],
    ["?require_auth=Zq9x ?require_auth=md5,md5 ?require_auth=md5, ?require_auth=!", /must list/],
    ["?require_auth=md5,!password ?require_auth=!md5,password", /must list/],
    ["?require_auth=gss,sspi", /no authentication method/],
  ];
  for (const [rests, why] of cases) for (const rest of words(rests)) refused(rest, why);
  assert.throws(() => parseUri("postgres://h:5432?sslmode=require&user=me@corp"), /inside/);
});

Deno.test("require_auth lists what is allowed, or with ! what is not", () => {
  const methods = (list) => resolved(`?require_auth=${list}`).methods;
  assert.deepEqual(methods("SCRAM-SHA-256"), ["scram-sha-256"]);
  assert.deepEqual(methods("none,gss,md5"), ["md5", "none"]);
  assert.deepEqual(methods("!password,!md5"), ["scram-sha-256", "none"]);
  assert.deepEqual(methods("!none"), ["password", "md5", "scram-sha-256"]);
});

Deno.test("each variable applies unless the URI sets its keyword", () => {
  const cases = [
    ["", { PGREQUIRESSL: "1" }, "sslmode", "require"],
    ["", { PGREQUIRESSL: "0" }, "sslmode", "prefer"],
    ["", { PGREQUIRESSL: "1", PGSSLMODE: "prefer" }, "sslmode", "require"],
    ["?ssl=true", { PGSSLMODE: "verify-full" }, "sslmode", "verify-full"],
    ["?ssl=true", { PGSSLMODE: "disable" }, "sslmode", "require"],
    ["?ssl=false&sslmode=", { PGREQUIRESSL: "1" }, "sslmode", "require"],
    ["?sslmode=disable", { PGSSLMODE: "require", PGREQUIRESSL: "1" }, "sslmode", "disable"],
    ["?sslmode=disable", { PGSSLCRL: "a" }, "sslmode", "disable"],
    ["?gssencmode=disable", { PGGSSENCMODE: "require" }, "sslmode", "prefer"],
    ["", { PGCHANNELBINDING: "require" }, "bindChannel", true],
    ["?channelBinding=require&channel_binding=prefer", {}, "bindChannel", true],
    ["?require_auth=", { PGREQUIREAUTH: "md5" }, "methods", ["md5"]],
    ["?ssl=true", { PGSSLNEGOTIATION: "direct" }, "direct", true],
    ["", { PGSSLMINPROTOCOLVERSION: "tlsv1.3" }, "tlsVersion", "TLSv1.3"],
    ["", { PGSSLMAXPROTOCOLVERSION: "TLSv1.2" }, "tlsVersion", "TLSv1.2"],
    ["", { PGSSLCERT: "a" }, "cert", "a"],
    ["", { PGSSLKEY: "b" }, "key", "b"],
    ["?sslcert=a", { PGSSLCERTMODE: "disable" }, "cert", undefined],
  ];
  for (const [rest, env, key, value] of cases) {
    assert.deepEqual(resolved(rest, env)[key], value, `${rest} ${JSON.stringify(env)}`);
  }
  const names = `PGSSLCRL PGSSLCRLDIR PGREQUIREPEER PGSERVICE PGSSLMODE PGREQUIRESSL PGREQUIREAUTH
    PGCHANNELBINDING PGSSLNEGOTIATION PGSSLSNI`;
  for (const name of words(names)) refused("", new RegExp(` ${name} `), { [name]: "Zq9x" });
  for (const name of ["PGGSSENCMODE", "PGSSLCERTMODE"]) {
    refused("", new RegExp(`${name}=require .*not supported`), { [name]: "require" });
  }
  assert.equal(resolved("?sslsni=0", {}, "127.0.0.1").sslmode, "prefer");
});
