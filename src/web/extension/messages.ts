// The messages that the extension's parts send each other.

import type { Pairing } from "../api.ts";

/** A request from a picker page to the background. A frame in a chat page must send its ticket. */
export type ToBackground =
  & { ticket?: string }
  & (
    | { type: "fetch"; id: string; route: string; body?: object }
    | { type: "abort"; id: string }
    | { type: "insert"; text: string }
    | { type: "close" }
    | { type: "settings" }
    | { type: "server" }
    | { type: "pair"; pairing: Pairing }
  );

/** A request from the background to a chat page's content script. */
export type ToContent = { type: "check"; ticket?: string } | { type: "insert"; text: string } | {
  type: "close";
};

export interface Sender {
  url?: string;
  tab?: { id: number };
}

/** The extension APIs in use. Chrome and Firefox both have them, and none needs a permission. */
interface Extension {
  runtime: {
    getURL(path: string): string;
    sendMessage<T>(message: ToBackground): Promise<T>;
    onMessage: {
      addListener(
        listener: (message: never, sender: Sender, reply: (value: unknown) => void) => boolean,
      ): void;
    };
    onInstalled: { addListener(listener: (details: { reason: string }) => void): void };
  };
  tabs: {
    create(options: { url: string }): Promise<unknown>;
    query(options: { active: boolean; currentWindow: boolean }): Promise<{ id: number }[]>;
    sendMessage(tab: number, message: ToContent, options: { frameId: number }): Promise<boolean>;
  };
}

declare const chrome: Extension;

export const extension: Extension = chrome;

/** Registers a message handler. If it throws, the reply is undefined. */
export function onMessage<Message>(answer: (message: Message, sender: Sender) => unknown): void {
  extension.runtime.onMessage.addListener((message, sender, reply) => {
    Promise.resolve().then(() => answer(message, sender)).then(reply, () => reply(undefined));
    return true;
  });
}
