// Takes paths apart and joins them, as `node:path` and `node:url` do, and never looks at the disk.

// @ts-types="@types/path-browserify"
import portable from "path-browserify";
import { nodeModule } from "../node_layer.ts";

const IS_WINDOWS = Deno.build.os === "windows";

type Paths = Pick<
  typeof portable,
  "basename" | "dirname" | "extname" | "isAbsolute" | "join" | "parse" | "relative" | "resolve"
>;

// The package is Node's own code for POSIX, which works without Deno's Node layer.
const own: Paths = IS_WINDOWS ? nodeModule("node:path") as Paths : portable;

export const sep: string = IS_WINDOWS ? "\\" : "/";
export const delimiter: string = IS_WINDOWS ? ";" : ":";
export const basename: (path: string) => string = own.basename;
export const dirname: (path: string) => string = own.dirname;
export const extname: (path: string) => string = own.extname;
export const isAbsolute: (path: string) => boolean = own.isAbsolute;
export const join: (...parts: string[]) => string = own.join;

/** For paths that have `/` between their parts on every system. */
export const joinPosix: (...parts: string[]) => string = portable.join;

/** Such as `/` or `C:\`. */
export function rootOf(path: string): string {
  return own.parse(path).root;
}

export function resolve(...parts: string[]): string {
  // The package would ask Node's `process` for the working folder.
  const needsFolder = !IS_WINDOWS && !parts.some(isAbsolute);
  return needsFolder ? own.resolve(Deno.cwd(), ...parts) : own.resolve(...parts);
}

export function relative(from: string, to: string): string {
  return own.relative(resolve(from), resolve(to));
}

export function toFileUrl(path: string): string {
  if (IS_WINDOWS) return nodeModule("node:url").pathToFileURL(path).href;
  return `file://${resolve(path).toWellFormed().split("/").map(encodeURIComponent).join("/")}`;
}

export function fromFileUrl(url: URL): string {
  return nodeModule("node:url").fileURLToPath(url);
}
