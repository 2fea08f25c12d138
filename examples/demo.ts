// Installs Bridge into a temporary folder, and uses it on a copy of the example project.

import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { connectMcp } from "./mcp_client.ts";
import { makeShop } from "./shop.ts";

const folder = await Deno.makeTempDir({ prefix: "bridge-demo-" });
const cwd = join(folder, "shop");
const extension = Deno.build.os === "windows" ? ".cmd" : "";
const env = {
  DENO_INSTALL_ROOT: folder,
  DATABASE_URL: "sqlite://./shop.db",
  MASK_KEY: crypto.randomUUID(),
};

function commandPath(name: string): string {
  return join(folder, "bin", name + extension);
}

async function show(line: string, exitCode = 0, name = "bridge"): Promise<void> {
  console.log(`\n%c$ ${name} ${line}`, "font-weight: bold");
  const { code } = await new Deno.Command(commandPath(name), { args: line.split(" "), cwd, env })
    .spawn()
    .status;
  if (code !== exitCode) throw new Error(`Expected exit code ${exitCode}, got ${code}`);
}

/** Starts the pinned command as an MCP server, and calls its tools as an agent would. */
async function showAgent(calls: [tool: string, args: object][]): Promise<void> {
  await using client = await connectMcp(commandPath("bridge-shop"), env);
  for (const [tool, args] of calls) {
    console.log(`\n%cMCP client: ${tool} ${JSON.stringify(args)}`, "font-weight: bold");
    console.log(await client.call(tool, args));
  }
}

try {
  const args = ["run", "-A", fileURLToPath(new URL("../install.ts", import.meta.url))];
  const { success } = await new Deno.Command(Deno.execPath(), { args, env, stderr: "inherit" })
    .output();
  if (!success) throw new Error("Bridge could not be installed");
  makeShop(cwd);
  console.log(`$ export DATABASE_URL=${env.DATABASE_URL}`);
  await show("setup ./docs DATABASE_URL --allow write,delete --format table");
  await show("ls --from database");
  await show("read users/42 --from database");
  await show("read orders --from database --format table");
  await show("read terms.pdf --from docs --view text --format table");
  await show("read sales.csv --from docs --view rows --sort total:desc --format table");
  await show("search refunded --format table");
  await show(
    "connect sqlite://./hr.db --as hr --set hide=staff.password --set mask=*.email --set mask_key=${MASK_KEY}",
  );
  await show("read staff --from hr --format table");
  await show("read staff --where password~hash --from hr --format table", 1);
  await show("permissions --from docs");
  await show("read ../shop.sql --from docs", 1);
  await show("install");
  await showAgent([
    ["edit", { from: "docs", path: "runbook.md", old: "30 days", new: "300 days" }],
    ["move", { from: "docs", path: "sales.csv", to: "old/sales.csv" }],
    ["delete", { from: "database", path: "orders/9007199254740993" }],
  ]);
  await show("log --changes --format table");
  await show("undo --since 1h --yes --format table");
  await show("search refunded --format table");
  Deno.mkdirSync(join(folder, "payroll"));
  await show("connect file://../payroll --as payroll");
  await show("ls --from payroll --format table", 1, "bridge-shop");
} finally {
  await Deno.remove(folder, { recursive: true });
}
