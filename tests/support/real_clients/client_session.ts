// Runs one client program against the mock model, and prints what the model saw. It is started
// inside a network namespace.

import { startMockModel } from "./mock_model.ts";

const { port, read, command, args, env } = JSON.parse(Deno.args[0]);
await using model = startMockModel(port, read);
const { code, stdout, stderr } = await new Deno.Command(command, {
  args,
  clearEnv: true,
  env,
  stdin: "null",
  signal: AbortSignal.timeout(120_000),
}).output();
const output = [stdout, stderr].map((bytes) => new TextDecoder().decode(bytes)).join("");
console.log(JSON.stringify({ code, output, ...model.seen }));
