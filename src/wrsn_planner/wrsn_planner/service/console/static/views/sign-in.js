// The form for a tab that has no token, or one that the server does not know.

import { hasToken, setToken } from "../api.js";
import { h } from "../dom.js";
import { refresh } from "../feeds.js";
import { change } from "../state.js";

export function signIn() {
  return h("form.sign-in", { onsubmit: submit },
    h("h2", "Sign in"),
    hasToken() && h("p.problem", { role: "alert" }, "The server does not know that token."),
    h("label", { for: "token" }, "Token"),
    h("input", { id: "token", type: "password", required: true, autofocus: true, autocomplete: "off" }),
    h("p.quiet", "The tokens are in the folder tokens, beside the journal. The operator's can " +
      "give orders, and the viewer's can only look."),
    h("button.primary", "Open the console"));
}

function submit(event) {
  event.preventDefault();
  setToken(event.target.elements.token.value);
  refresh();
  change({ signedOut: false, me: null });
}
