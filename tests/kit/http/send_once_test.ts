// A write reaches its server at most once, whatever happens to the connection.

import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { createHttp } from "../../../src/kit/http/client.ts";

Deno.test("http: a write is not resent when its connection breaks after a read", async () => {
  const methods = [];
  await using server = createServer((request, response) => {
    methods.push(request.method);
    if (request.method === "GET") response.end();
    else request.socket.destroy();
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const url = new URL(`http://127.0.0.1:${server.address().port}/`);
  const call = { signal: new AbortController().signal, deadline: Infinity };
  const http = createHttp({ label: "Test" });
  await http.send({ url }, call);
  await assert.rejects(http.send({ url, method: "PUT", body: "x" }, call), {
    reason: "unreachable",
  });
  assert.deepEqual(methods, ["GET", "PUT"]);
});
