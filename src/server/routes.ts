// The HTTP routes other than tool calls: the explorer page, health, and the tool and provider
// lists.

import type { Project } from "../config/project.ts";
import type { Engine, StatusOptions } from "../core/engine.ts";
import type { HttpSettings } from "./settings.ts";
import type { Tools } from "./tools.ts";

/** Handles a GET. */
export type RouteHandler = (request: StatusOptions) => Response | Promise<Response>;

export interface Routes {
  /** Routes that need no token, by path. */
  open: Record<string, RouteHandler>;
  /** Routes that need the token, by path. */
  guarded: Record<string, RouteHandler>;
}

const CSP = [
  "default-src 'none'",
  "script-src 'self'",
  "connect-src 'self'",
  "img-src data:",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
].join("; ");

const PAGE = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>Bridge</title>
<link rel="icon" href="data:,">
<script type="module" src="explorer.js"></script>
<body><noscript>The explorer needs JavaScript.</noscript>
`;

function asset(body: string, type: string): RouteHandler {
  const headers = {
    "content-type": `${type}; charset=utf-8`,
    "content-security-policy": CSP,
    "referrer-policy": "no-referrer",
  };
  return () => new Response(body, { headers });
}

export function createRoutes(
  tools: Tools,
  engine: Engine,
  project: Project,
  { script = "" }: HttpSettings,
): Routes {
  const providers: RouteHandler = async (request) => {
    const reports = Object.entries((await engine.status(request)).providers).map(
      async ([name, health]) => {
        const binding = await Promise.try(project.bind, name).catch(() => undefined);
        return [name, { ...health, grant: binding?.grant }];
      },
    );
    return Response.json({ providers: Object.fromEntries(await Promise.all(reports)) });
  };
  return {
    open: {
      "/": asset(PAGE, "text/html"),
      "/explorer.js": asset(script, "text/javascript"),
      "/mcp/v1/health": () => Response.json({ status: "ok" }),
    },
    guarded: {
      "/mcp/v1/tools": () => Response.json({ tools: tools.list }),
      "/mcp/v1/providers": providers,
    },
  };
}
