// Projects with an audit folder, and ways to look at stored data without Bridge.

import { createHash } from "node:crypto";
import { globSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { makeProject } from "./project.ts";

export const allow = ["query", "write", "delete"];
export const FILES = { type: "filesystem", uri: "file://./data", allow };

export const sha256 = (bytes) => createHash("sha256").update(bytes).digest("hex");

/** A project with `audit: .bridge`. By default its provider is `files`, on the folder `data`. */
export function audited({ providers = { files: FILES }, keys, ...options } = {}) {
  const project = makeProject({ providers, keys: { audit: ".bridge", ...keys }, ...options });
  Deno.mkdirSync(project.path("data"), { recursive: true });
  const log = async (...flags) => (await project.ok("log", ...flags)).calls;
  return {
    ...project,
    log,
    lastChange: async () => (await log("--changes", "--limit", "1"))[0],
    /** The text of all days' records. */
    rawLog: () => globSync(".bridge/calls-*", { cwd: project.dir }).map(project.text).join(""),
  };
}

/** Returns a time after every call so far, and before every later one. */
export async function checkpoint() {
  const pause = () => new Promise((resolve) => setTimeout(resolve, 3));
  await pause();
  const time = new Date().toISOString();
  await pause();
  return time;
}

/** Maps every path under `root` to "folder", or to a file's mode and hash. */
export function treeState(root) {
  return Object.fromEntries(
    readdirSync(root, { recursive: true }).sort().map((name) => {
      const path = join(root, name);
      const { isDirectory, mode } = Deno.lstatSync(path);
      return [
        name,
        isDirectory
          ? "folder"
          : `${(mode & 0o7777).toString(8)} ${sha256(Deno.readFileSync(path))}`,
      ];
    }),
  );
}

/** Maps every key of a bucket to the object's hash and headers. */
export async function bucketState(s3, bucket) {
  const listing = await s3.request("GET", `${bucket}?list-type=2&encoding-type=url`);
  const state = {};
  for (const [, key] of listing.matchAll(/<Key>(.*?)<\/Key>/g)) {
    const headers = { "accept-encoding": "identity" };
    const reply = await s3.send("GET", `${bucket}/${key}`, { headers });
    state[decodeURIComponent(key)] = [
      sha256(await reply.bytes()),
      ...[...reply.headers].filter(([name]) =>
        /^(content-(type|enc)|cache-|x-amz-meta)/.test(name)
      ),
    ].join(" ");
  }
  return state;
}
