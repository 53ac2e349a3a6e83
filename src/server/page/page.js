// Joins the parts: an event changes the state, and the screen and the requests follow from it.

import { Runner } from "./runner.js";
import { render } from "./dom.js";
import { routeOf } from "./address.js";
import { INITIAL_STATE, changed } from "./state.js";
import { screen, title } from "./views/screen.js";

let state = changed(INITIAL_STATE, "navigated", routeOf(location.hash));
const runner = new Runner(send);

function send(event, detail) {
  state = changed(state, event, detail);
  show();
}

function show() {
  document.title = title(state);
  render(document.querySelector("main"), screen(state, send));
  runner.follow(state);
}

window.onhashchange = () => send("navigated", routeOf(location.hash));

// A file dropped beside the box must not make the browser leave the page.
document.ondragover = (event) => {
  event.preventDefault();
  if (!state.isDragging) send("dragged", true);
};
document.ondragleave = () => send("dragged", false);
document.ondrop = (event) => {
  event.preventDefault();
  send("dragged", false);
  send("filesChosen", [...event.dataTransfer.files]);
  if (event.dataTransfer.files.length > 0 && state.route.dataset) location.hash = "";
};

show();
