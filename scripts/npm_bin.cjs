#!/usr/bin/env node
// The `bridge` command of the npm package. It runs the prebuilt code with the package's own Deno.

const { spawn } = require("node:child_process");
const { constants } = require("node:os");
const { join } = require("node:path");
const process = require("node:process");
const { flags, unset } = require("./launch.json");

// Deno's own wrapper would not forward signals. This also works without install scripts.
const deno = require("deno/install_api.cjs").runInstall();
const env = { ...process.env, DENO_NO_UPDATE_CHECK: "1" };
for (const name of unset) delete env[name];

const args = ["run", ...flags, join(__dirname, "main.mjs"), ...process.argv.slice(2)];
const child = spawn(deno, args, { env, stdio: "inherit" });
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => child.kill(signal));
child.on("exit", (code, signal) => process.exit(code ?? 128 + constants.signals[signal]));
