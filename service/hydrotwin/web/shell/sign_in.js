// Asks for a token.

import { token } from "../core/api.js";
import { h } from "../core/dom.js";
import { sentence } from "../core/format.js";

// What both an HTTP header and a WebSocket subprotocol can carry.
const TOKEN_FORM = /^[\w!#$%&'*+.^`|~-]+$/;

/** `refusal` is why the last token was turned down, if there was one. */
export function signIn(refusal, done) {
  token.forget();
  const field = h("input", {
    type: "password",
    required: true,
    autofocus: true,
    autocomplete: "current-password",
  });
  const problem = h("p.problem", { role: "alert" }, refusal && sentence(refusal));
  function onsubmit(event) {
    event.preventDefault();
    const text = field.value.trim();
    if (!TOKEN_FORM.test(text)) {
      problem.textContent = "That is not a token. Paste it whole, with nothing around it.";
      return;
    }
    token.set(text);
    done();
  }
  return {
    element: h(
      "form.panel.dialog",
      { onsubmit },
      h("h2", "Sign in"),
      h("label", "Access token", field),
      problem,
      h("button.primary", "Sign in"),
      h("p.quiet", "Your administrator makes one with ", h("code", "hydrotwin token"), "."),
    ),
  };
}
