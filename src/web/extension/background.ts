// The extension's background script, the only part that has the token and calls the server. It
// serves the popup, and frames that the content script opened on a real click or keystroke. It
// never writes, whatever the server allows.

import { httpTransport, type Pairing, type RawReply } from "../api.ts";
import {
  extension,
  onMessage,
  type Sender,
  type ToBackground,
  type ToContent,
} from "./messages.ts";
import { LOOPBACK } from "./sites.ts";

const ROUTES = /^(providers|tools\/(ls|read|search|describe))(\?|$)/;
const POPUP = extension.runtime.getURL("popup.html");

/** The requests in flight, by id. Browsers open only six connections to a server. */
const requests = new Map<string, AbortController>();

/**
 * Saves the pairing if one is given, and returns the stored one. Uses the extension's IndexedDB,
 * which, unlike `storage`, content scripts cannot read.
 */
async function stored(pairing?: Pairing): Promise<Pairing | undefined> {
  const settle = <T>(request: IDBRequest<T>): Promise<T> =>
    new Promise((resolve, reject) =>
      Object.assign(request, {
        onsuccess: () => resolve(request.result),
        onerror: () => reject(request.error),
      })
    );
  const opening = indexedDB.open("bridge");
  opening.onupgradeneeded = () => opening.result.createObjectStore("settings");
  const db = await settle(opening);
  try {
    const settings = db.transaction("settings", "readwrite").objectStore("settings");
    if (pairing) settings.put(pairing, "pairing");
    return await settle(settings.get("pairing"));
  } finally {
    db.close();
  }
}

async function pair({ url, token }: Pairing): Promise<RawReply> {
  const { protocol, hostname, origin } = new URL(url);
  if (protocol !== "http:" || !LOOPBACK.includes(hostname)) {
    const message = "The server must be on http://127.0.0.1 or http://localhost";
    return { status: 400, text: JSON.stringify({ error: { message } }) };
  }
  const reply = await httpTransport({ url: origin, token })("tools");
  if (reply.status === 200) await stored({ url: origin, token });
  return reply;
}

async function forward(id: string, route: string, body?: object): Promise<RawReply | undefined> {
  if (!ROUTES.test(route)) return undefined;
  const controller = new AbortController();
  requests.set(id, controller);
  try {
    const pairing = await stored();
    if (!pairing) return { status: 401, text: "" };
    return await httpTransport(pairing)(route, body, controller.signal);
  } finally {
    requests.delete(id);
  }
}

function sendToTab(tab: number | undefined, message: ToContent): Promise<boolean> {
  return extension.tabs.sendMessage(tab!, message, { frameId: 0 }).catch(() => false);
}

onMessage(async (message: ToBackground, { url = "", tab }: Sender): Promise<unknown> => {
  const page = url.split("#")[0]!;
  const isPopup = page === POPUP;
  // Chrome may randomize the frame's host name, so identify it by scheme and path.
  const isFrame = /^(chrome|moz)-extension:\/\/[^/]+\/frame\.html$/.test(page) &&
    await sendToTab(tab?.id, { type: "check", ticket: message.ticket });
  if (!isPopup && !isFrame) return undefined;
  switch (message.type) {
    case "fetch":
      return await forward(message.id, message.route, message.body);
    case "abort":
      return requests.get(message.id)?.abort();
    case "insert": {
      const [target] = isFrame
        ? [tab]
        : await extension.tabs.query({ active: true, currentWindow: true });
      return await sendToTab(target?.id, { type: "insert", text: message.text });
    }
    case "close":
      return await sendToTab(tab?.id, { type: "close" });
    case "settings":
      return void await extension.tabs.create({ url: `${POPUP}#pair` });
    case "server":
      return (await stored())?.url;
    case "pair":
      return isPopup ? await pair(message.pairing) : undefined;
  }
});

extension.runtime.onInstalled.addListener(({ reason }) =>
  reason === "install" && extension.tabs.create({ url: POPUP })
);
