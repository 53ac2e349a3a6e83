// The whole screen, as a function of the state. `send(event, detail)` is how a control changes that state.

import { h } from "../dom.js";
import { chooseStep } from "./choose.js";
import { datasetList } from "./datasets.js";
import { history } from "./history.js";
import { takeFocus } from "./parts.js";
import { reviewStep } from "./review.js";
import { storeStep } from "./store.js";

export function title({ route, results }) {
  const name = route.dataset && results.dataset?.answer?.name;
  return name ? `${name} – stampsift` : "stampsift";
}

export function screen(state, send) {
  if (state.token.isAsked) return signIn(state.token, send);
  if (state.route.dataset) return history(state, send);
  return [chooseStep(state, send), reviewStep(state, send), storeStep(state, send), datasetList(state, send)];
}

function signIn({ wasRefused }, send) {
  const onsubmit = (event) => {
    event.preventDefault();
    send("tokenGiven", event.target.elements.token.value);
  };
  const field = h("input", { id: "token", type: "password", autocomplete: "off", required: true, onAppear: takeFocus });
  return h(
    "form",
    { id: "sign-in", class: "card problem", onsubmit },
    wasRefused && h("p", { role: "alert" }, "That is not the token."),
    h(
      "div",
      { class: "fields" },
      h("label", {}, "This service needs its token", field),
      h("button", { class: "primary" }, "Use token"),
    ),
  );
}
