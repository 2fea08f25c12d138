// Makes a real MySQL server behave like TiDB or Vitess towards Bridge's session settings.

import { Buffer } from "node:buffer";
import net from "node:net";

const COM_QUERY = 3;
const IGNORE_READ_ONLY = [/(transaction|tx)_read_only = 1/, "$1_read_only = 0"];

/** Makes SHOW VARIABLES report another version. */
export const reportingVersion = (version) => [
  /^SHOW VARIABLES/,
  `SELECT variable_name, IF(variable_name = 'version', '${version}', variable_value)
    FROM performance_schema.session_variables`,
];

/** From TiDB's `sessionctx/variable/noop.go`, and Vitess's `planbuilder/set.go` and `engine/set.go`. */
export const VARIANTS = {
  "TiDB": {
    refused: [/^SET .*_read_only = 1/, /^START TRANSACTION READ ONLY/],
    rewritten: [reportingVersion("8.0.11-TiDB-v8.5.0")],
  },
  "TiDB with tidb_enable_noop_functions": {
    rewritten: [
      reportingVersion("8.0.11-TiDB-v8.5.0"),
      IGNORE_READ_ONLY,
      [/^START TRANSACTION READ ONLY/, "START TRANSACTION"],
      [/^SELECT @@\S*_read_only/, "SELECT 1"],
    ],
  },
  // Its version string is configurable, so this variant does not identify itself.
  "Vitess": {
    refused: [
      /^SET .*(ANSI_QUOTES|PIPES_AS_CONCAT)/,
      /^SET .*= DEFAULT/,
      /^SET .*sql_select_limit = 18446744073709551615/,
    ],
    rewritten: [IGNORE_READ_ONLY],
  },
};

function packet(sequence, payload) {
  const header = Buffer.from([0, 0, 0, sequence]);
  header.writeUIntLE(payload.length, 0, 3);
  return Buffer.concat([header, payload]);
}

const REFUSAL = packet(1, Buffer.from("\xff\xd3\x04#42000Not supported", "latin1"));

/** A loopback proxy, for connections without TLS, that refuses or rewrites text statements. */
export async function startVariant(port, { refused = [], rewritten = [] }) {
  const clients = new Set();
  const server = net.createServer({ noDelay: true }, (client) => {
    const remote = net.connect({ host: "127.0.0.1", port, noDelay: true });
    clients.add(client);
    remote.on("error", () => {}).pipe(client);
    client.on("error", () => {}).on("close", () => remote.destroy());
    function pass(whole) {
      if (whole[3] !== 0 || whole[4] !== COM_QUERY) return remote.write(whole);
      // Two bytes of query attributes may precede the text.
      const start = whole[5] === 0 ? 7 : 5;
      const text = whole.toString("utf8", start);
      if (refused.some((pattern) => pattern.test(text))) return client.write(REFUSAL);
      const changed = rewritten.reduce((text, [from, to]) => text.replace(from, to), text);
      remote.write(packet(0, Buffer.concat([whole.subarray(4, start), Buffer.from(changed)])));
    }
    let pending = Buffer.alloc(0);
    client.on("data", (chunk) => {
      pending = Buffer.concat([pending, chunk]);
      while (pending.length >= 4 && pending.length >= 4 + pending.readUIntLE(0, 3)) {
        const end = 4 + pending.readUIntLE(0, 3);
        pass(pending.subarray(0, end));
        pending = pending.subarray(end);
      }
    });
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  return {
    port: server.address().port,
    [Symbol.asyncDispose]() {
      for (const client of clients) client.destroy();
      return new Promise((resolve) => server.close(resolve));
    },
  };
}
