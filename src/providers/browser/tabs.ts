// Connects to a browser for one call, and finds the tabs that match `sites`.

import { compareText } from "../../content/order.ts";
import { amendError, providerError } from "../../contract/errors.ts";
import type { Call } from "../../contract/provider.ts";
import { createHttp } from "../../kit/http/client.ts";
import { maskTitle, maskUrl } from "./mask.ts";
import type { TargetInfo } from "./protocol.ts";
import type { BrowserSettings } from "./settings.ts";
import { isInSites } from "./sites.ts";
import { LABEL, openSocket, type Socket } from "./socket.ts";

const HOW_TO_START = "Start Chrome, Chromium or Edge with --remote-debugging-port=<port> and " +
  "--user-data-dir=<separate folder>. Chrome does not allow debugging of its default profile.";

export interface Tab {
  id: string;
  title: string;
  url: string;
}

export interface Browser extends Disposable {
  /** The browser's name and version. */
  product: string;
  call: Call;
  allows(url: string): boolean;
  /** Lists the tabs that match `sites`, sorted by id. */
  tabs(): Promise<Tab[]>;
  /** Fetches a tab's current state. A tab outside `sites` is treated as missing. */
  tab(id: string): Promise<Tab | undefined>;
  /** Returns the URL of an out-of-process frame. */
  frameUrl(id: string): Promise<string | undefined>;
  /** Opens a separate socket for a tab or frame, so that a hung or oversized one fails alone. */
  attach(id: string, signal: AbortSignal): Socket;
}

async function discover(address: string, call: Call): Promise<{ product: string; path: string }> {
  const request = { url: new URL(`http://${address}/json/version`), follow: false };
  const http = createHttp({ label: LABEL });
  const reply = await http.send(request, call).catch((error) => {
    if (Object(error).reason !== "unreachable" || error.suggestion) throw error;
    throw amendError(error, { suggestion: HOW_TO_START });
  });
  const text = new TextDecoder().decode(reply.body);
  if (!reply.ok && text.startsWith("Host header")) {
    throw providerError(
      "The browser rejects connections by host name",
      "Use its IP address or localhost in the URI.",
    );
  }
  // In chrome://inspect mode there are no HTTP routes, and the user must approve each WebSocket.
  if (reply.status === 404 && !text) {
    throw providerError(
      "Remote debugging appears to be enabled in chrome://inspect, which Bridge does not support",
      HOW_TO_START,
    );
  }
  const version = reply.ok && /^\s*(\{|$)/.test(text) ? Object(http.json(reply)) : {};
  // Use only the path, so that the reply cannot redirect to another host.
  const path = URL.parse(String(version.webSocketDebuggerUrl))?.pathname;
  if (path?.startsWith("/")) return { product: String(version.Browser), path };
  throw providerError("The server is not a browser's debugging port", HOW_TO_START);
}

export async function connect(settings: BrowserSettings, call: Call): Promise<Browser> {
  const { product, path } = await discover(settings.address, call);
  const socket = openSocket(settings.address, path, call.signal);
  const allows = (url: string): boolean => isInSites(settings, url);

  async function asTab({ targetId, type, subtype, url }: TargetInfo): Promise<Tab | undefined> {
    if (type !== "page" || subtype || !allows(url)) return undefined;
    // A navigating target has the new URL but the old page's title. A history entry has the title
    // and URL of the same page, and is available even if the tab is frozen.
    const session = await socket.send("Target.attachToTarget", { targetId, flatten: true });
    if (!session) return undefined;
    const history = await socket.send("Page.getNavigationHistory", {}, session.sessionId);
    const shown = history?.entries[history.currentIndex] ?? { url, title: "" };
    if (!allows(shown.url)) return undefined;
    return { id: targetId, title: maskTitle(shown.title), url: maskUrl(shown.url) };
  }

  const target = async (targetId: string): Promise<TargetInfo | undefined> =>
    (await socket.send("Target.getTargetInfo", { targetId }))?.targetInfo;

  return {
    product,
    call,
    allows,
    async tabs(): Promise<Tab[]> {
      const reply = await socket.send("Target.getTargets", {});
      if (!reply) throw providerError("The browser refused to list its tabs");
      return (await Promise.all(reply.targetInfos.map(asTab))).flatMap((tab) => tab ?? [])
        .sort((a, b) => compareText(a.id, b.id));
    },
    async tab(id): Promise<Tab | undefined> {
      const found = await target(id);
      return found?.targetId === id ? await asTab(found) : undefined;
    },
    frameUrl: async (id) => (await target(id))?.url,
    attach: (id, signal) =>
      openSocket(settings.address, `/devtools/page/${encodeURIComponent(id)}`, signal),
    [Symbol.dispose]: socket[Symbol.dispose],
  };
}
