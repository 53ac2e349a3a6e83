// Step 2: what was found, and the choices that led to it.

import { h } from "../dom.js";
import { choicesOf } from "../draft.js";
import { resultOf } from "../requests.js";
import { settingsInWords } from "../words.js";
import { findings } from "./findings.js";
import { button, checkbox, problem, section } from "./parts.js";
import { progressBar } from "./progress.js";

export function reviewStep(state, send) {
  const { draft } = state;
  if (draft.files.length === 0) return false;
  const current = resultOf(state, "reading");
  // The last findings stay while new ones are on their way, so that the page does not jump.
  const shown = state.results.reading?.answer;
  const content = h(
    "fieldset",
    { disabled: Boolean(state.commands.upload) },
    current?.error && problem(current.error, send, { id: "problem" }),
    answers(draft, send),
    !draft.target && draft.tidy && changes(draft, send),
    h("div", { id: "findings", "aria-busy": !current }, shown && findings(shown, send)),
  );
  return section("review", "2. Check the dates", h("div", { class: "bar" }, progressBar(state, "reading")), content);
}

function answers(draft, send) {
  const item = (settings, index) => {
    const words = settingsInWords(settings);
    return h(
      "li",
      { key: words },
      h("span", {}, words),
      button("Undo", () => send("answerUndone", index), { "aria-label": `Undo: ${words}` }),
    );
  };
  const given = choicesOf(draft).answers;
  return (
    given.length > 0 &&
    h("article", { id: "answers", class: "card" }, h("h3", {}, "Your answers"), h("ul", {}, given.map(item)))
  );
}

function changes(draft, send) {
  const { changes: all, turnedOff } = choicesOf(draft);
  const box = ({ description }) =>
    checkbox(description, !turnedOff.includes(description), (isOn) => send("changeToggled", { description, isOn }));
  return (
    all.length > 0 &&
    h(
      "fieldset",
      { id: "changes", class: "card" },
      h("legend", {}, "Changes made; untick one to undo it"),
      all.map(box),
    )
  );
}
