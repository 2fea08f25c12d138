// The built-in provider types.

import type { ProviderDefinition } from "../contract/definition.ts";
import { browser } from "./browser/mod.ts";
import { docker } from "./docker/mod.ts";
import { filesystem } from "./filesystem/mod.ts";
import { github } from "./github/mod.ts";
import { http } from "./http/mod.ts";
import { kubernetes } from "./kubernetes/mod.ts";
import { mysql } from "./mysql/mod.ts";
import { obsidian } from "./obsidian/mod.ts";
import { pinecone } from "./pinecone/mod.ts";
import { plugin } from "./plugin/mod.ts";
import { postgres } from "./postgres/mod.ts";
import { qdrant } from "./qdrant/mod.ts";
import { s3 } from "./s3/mod.ts";
import { sqlite } from "./sqlite/mod.ts";
import { ssh } from "./ssh/mod.ts";

export const BUILT_IN: ProviderDefinition[] = [
  filesystem,
  postgres,
  sqlite,
  obsidian,
  github,
  ssh,
  docker,
  s3,
  qdrant,
  pinecone,
  mysql,
  kubernetes,
  browser,
  http,
  plugin,
];
