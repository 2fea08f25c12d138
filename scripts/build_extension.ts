// Builds the extension for each browser, as a folder and a zip. The output directory is the first
// argument, or dist/extension.

import { join } from "node:path";
import { zipSync } from "fflate";
import { utf8 } from "../src/content/bytes.ts";
import { VERSION } from "../src/contract/version.ts";
import { bundle } from "../src/install/bundle.ts";
import { sourceModule } from "../src/sandbox/locations.ts";
import { LOOPBACK, SITES } from "../src/web/extension/sites.ts";
import { drawIcon } from "./icon.ts";

const SIZES = [16, 32, 48, 128];
const icons = Object.fromEntries(SIZES.map((size) => [size, `icon-${size}.png`]));
const matches = Object.keys(SITES).map((site) => `https://${site}/*`);
const connects = LOOPBACK.map((host) => `http://${host}:*`).join(" ");

const SHARED = {
  manifest_version: 3,
  name: "Bridge @context",
  version: VERSION,
  description:
    "Insert files, rows and notes from your own Bridge server into ChatGPT, Claude and Poe.",
  icons,
  action: { default_popup: "popup.html", default_icon: icons },
  host_permissions: LOOPBACK.map((host) => `http://${host}/*`),
  content_scripts: [{ matches, js: ["content.js"] }],
  web_accessible_resources: [{ resources: ["frame.html"], matches }],
  content_security_policy: {
    extension_pages:
      `default-src 'none'; script-src 'self'; img-src data:; connect-src ${connects}`,
  },
};

// The minimum versions are those that support JSON.rawJSON, URL.parse and light-dark().
const MANIFESTS = {
  chrome: {
    ...SHARED,
    background: { service_worker: "background.js" },
    minimum_chrome_version: "126",
  },
  firefox: {
    ...SHARED,
    background: { scripts: ["background.js"] },
    browser_specific_settings: {
      gecko: {
        id: "@bridge-context",
        strict_min_version: "140.0",
        data_collection_permissions: { required: ["none"] },
      },
    },
  },
};

const PAGE = utf8(`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="color-scheme" content="light dark">
<title>Bridge</title>
<body>
<script src="page.js"></script>
`);

const files: Record<string, Uint8Array> = { "popup.html": PAGE, "frame.html": PAGE };
for (const size of SIZES) files[icons[size]!] = drawIcon(size);
for (const name of ["background", "content", "page"]) {
  files[`${name}.js`] = utf8(
    await bundle([
      "--platform=browser",
      "--format=iife",
      sourceModule(`src/web/extension/${name}`),
    ]),
  );
}

for (const [browser, manifest] of Object.entries(MANIFESTS)) {
  const folder = join(Deno.args[0] ?? join("dist", "extension"), browser);
  const all = { ...files, "manifest.json": utf8(JSON.stringify(manifest, null, 2)) };
  await Deno.mkdir(folder, { recursive: true });
  for (const [name, bytes] of Object.entries(all)) await Deno.writeFile(join(folder, name), bytes);
  await Deno.writeFile(`${folder}.zip`, zipSync(all));
  console.log(`${folder}\n${folder}.zip`);
}
