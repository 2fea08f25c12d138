// The extension's picker page, used as the toolbar popup and as the frame over a chat page.

import { type RawReply, request, type Transport } from "../api.ts";
import { button, copyText, fill, notice } from "../dom.ts";
import { mountPicker } from "../picker.ts";
import { applyStyle } from "../style.ts";
import { tokenForm } from "../token_form.ts";
import { extension, type ToBackground } from "./messages.ts";

const isPopup = location.pathname === "/popup.html";
const ticket = isPopup ? undefined : location.hash.slice(1);
const send = <T>(message: ToBackground): Promise<T | undefined> =>
  extension.runtime.sendMessage<T>({ ...message, ticket });
const ask = async (message: ToBackground): Promise<RawReply> =>
  await send<RawReply>(message) ?? { status: 0, text: "" };
let server: string | undefined;

const transport: Transport = (route, body, signal) => {
  const id = crypto.randomUUID();
  const abort = (): unknown => send({ type: "abort", id });
  signal?.addEventListener("abort", abort);
  return ask({ type: "fetch", id, route, body })
    .finally(() => signal?.removeEventListener("abort", abort));
};

function pairingForm(rejected: boolean): HTMLElement {
  return tokenForm({
    title: "Pair with Bridge",
    rejected,
    url: server ?? "http://127.0.0.1:8080",
    async submit(token, url): Promise<void> {
      await request(() => ask({ type: "pair", pairing: { url, token } }), "tools");
      history.replaceState(null, "", location.pathname);
      location.reload();
    },
  });
}

function showPairing(): void {
  fill(document.body, pairingForm(false));
  document.querySelector("input")!.focus();
}

/**
 * Links to the pairing page. The frame never asks for the token, since a chat page could spoof it.
 */
function pairElsewhere(retry: () => void): HTMLElement {
  return notice(
    server ? "The server rejected the token" : "Not paired yet",
    "Pair the extension with your Bridge server.",
    button("Pair…", () => send({ type: "settings" }), { class: "primary" }),
    button("Try again", retry),
  );
}

async function pick(text: string): Promise<string> {
  if (await send<boolean>({ type: "insert", text })) {
    if (isPopup) close();
    return "Inserted";
  }
  await copyText(text);
  return "Copied. Paste it into your message.";
}

async function main(): Promise<void> {
  applyStyle(isPopup ? "popup" : "frame");
  server = await send<string>({ type: "server" });
  if (location.hash === "#pair") return showPairing();
  mountPicker(document.body, {
    transport,
    action: isPopup ? "Insert or copy" : "Insert",
    pick,
    askToken: isPopup ? () => pairingForm(!!server) : pairElsewhere,
    close: isPopup ? undefined : () => send({ type: "close" }),
    extra: isPopup ? () => button("Server…", showPairing, { class: "quiet" }) : undefined,
  });
}

main();
