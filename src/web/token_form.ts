// The form that asks for the server's token.

import { h } from "./dom.ts";

export interface TokenForm {
  title: string;
  /** Whether the last token was rejected. */
  rejected: boolean;
  /** If set, the form also asks for the server's URL. */
  url?: string;
  /** Submits the form. If it rejects, the error's message is shown to the user. */
  submit(token: string, url: string): Promise<void>;
}

/** Extracts the token from the link that `bridge serve` prints. */
export function tokenIn(link: string): string | undefined {
  return /#token=(\S+?)"?$/.exec(link)?.[1];
}

export function tokenForm({ title, rejected, url, submit }: TokenForm): HTMLElement {
  const token = h("input", {
    type: "password",
    name: "token",
    required: true,
    autocomplete: "off",
  });
  const server = h("input", { type: "url", name: "server", required: true, value: url });
  const problem = h(
    "p",
    { class: "problem", role: "alert" },
    rejected && "The server rejected the token.",
  );
  const onsubmit = (event: Event): void => {
    event.preventDefault();
    const typed = token.value.trim();
    const linked = tokenIn(typed);
    const origin = linked && URL.parse(typed.replaceAll('"', ""))?.origin;
    submit(linked ?? typed, origin ?? server.value).catch((error: Error) =>
      problem.textContent = `${error.message}.`
    );
  };
  return h(
    "form",
    { class: "notice", onsubmit },
    h("strong", {}, title),
    h(
      "span",
      {},
      "Paste the link that ",
      h("code", {}, "bridge serve --transport http"),
      " prints, or your ",
      h("code", {}, "BRIDGE_TOKEN"),
      ".",
    ),
    h("label", {}, "Link or token", token),
    url !== undefined && h("label", {}, "Server", server),
    h("button", { class: "primary" }, "Connect"),
    problem,
  );
}
