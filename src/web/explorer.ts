// The explorer page: asks for the token, and mounts the picker.

import { httpTransport } from "./api.ts";
import { copyText } from "./dom.ts";
import { mountPicker } from "./picker.ts";
import { applyStyle } from "./style.ts";
import { tokenForm, tokenIn } from "./token_form.ts";
import { positionFromUrl, syncWithUrl } from "./url_state.ts";

const KEY = "bridge-token";

/** Starts the page that the server serves at `/`. */
export function explorer(): void {
  const linked = tokenIn(location.hash);
  if (linked) {
    sessionStorage.setItem(KEY, linked);
    // Keeps the token out of the address bar and of bookmarks.
    history.replaceState(null, "", location.pathname);
  }
  const token = (): string => sessionStorage.getItem(KEY) ?? "";
  applyStyle("page");
  const moved = syncWithUrl((position) =>
    tokenIn(location.hash) ? location.reload() : go(position)
  );
  const go = mountPicker(document.body, {
    start: positionFromUrl(),
    moved,
    transport: (...args) => httpTransport({ url: location.href, token: token() })(...args),
    action: "Copy as Markdown",
    pick: (markdown) => copyText(markdown).then(() => "Copied"),
    askToken: (retry) =>
      tokenForm({
        title: "Connect to Bridge",
        rejected: !!token(),
        submit: (typed) => Promise.resolve(sessionStorage.setItem(KEY, typed)).then(retry),
      }),
  });
}
