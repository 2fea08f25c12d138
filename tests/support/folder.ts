import { Buffer } from "node:buffer";
import { join } from "node:path";
import { makeProject, writeFiles } from "./project.ts";

export const from = "files";

export const paths = (items) => items.map(({ path }) => path);

/** Writes one file of each kind, and returns the search results that the contract expects. */
export function plantedTree(root) {
  writeFiles(root, {
    "kinds/.gitignore": "built\n",
    "kinds/built/out.js": "alfa",
    "kinds/program.bin": "\0bravo",
    "kinds/unmarked.txt": Buffer.from("charlie", "utf16le"),
    "kinds/marked.txt": Buffer.from("\ufeffdelta", "utf16le"),
    "kinds/legacy.txt": Buffer.from("echo caf\xe9s", "latin1"),
    "kinds/old-mac.txt": "one\rfoxtrot\r",
    "kinds/golf.pdf": "\0",
    "kinds/hotel.pem": "india",
    "kinds/pasted.txt": "mike\u00a0november",
    "kinds/.hidden": "juliett",
  });
  Deno.symlinkSync("/nowhere", join(root, "kinds/kilo"));
  return [
    { text: "alfa", skipped: "ignored", example: "kinds/built" },
    { text: "alfa", args: { ignored: true }, hit: "kinds/built/out.js" },
    { text: "bravo", skipped: "binary", example: "kinds/program.bin" },
    { text: "charlie", skipped: "encoding", example: "kinds/unmarked.txt" },
    { text: "delta", hit: "kinds/marked.txt" },
    { text: "echo", hit: "kinds/legacy.txt" },
    { text: "cafés", skipped: "encoding", example: "kinds/legacy.txt" },
    { text: "^foxtrot$", args: { regex: true }, hit: "kinds/old-mac.txt" },
    { text: "golf", names: "kinds/golf.pdf" },
    { text: "hotel", secret: "hotel" },
    { text: "india", args: { ignored: true }, secret: "hotel" },
    { text: "mike november", hit: "kinds/pasted.txt" },
    { text: "juliett", hit: "kinds/.hidden" },
    { text: "kilo", skipped: "unreadable", example: "kinds/kilo" },
  ];
}

/** A project whose provider `files` is a folder with these files. */
export function folder(files, more = {}) {
  const inData = Object.entries({ ".keep": "", ...files }).map((
    [name, content],
  ) => [`data/${name}`, content]);
  const project = makeProject({
    providers: {
      files: {
        type: "filesystem",
        uri: "file://./data",
        ...more,
        exclude: [".keep", ...more.exclude ?? []],
      },
    },
    files: Object.fromEntries(inData),
  });
  return project;
}
