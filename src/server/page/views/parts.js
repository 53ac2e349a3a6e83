// Pieces that several views use.

import { h } from "../dom.js";
import { ORDERS, advice, quoted, settingsInWords } from "../words.js";

const FORMATS = { parquet: "Parquet", csv: "CSV", jsonl: "JSON Lines", arrow: "Arrow" };

export const takeFocus = (node) => node.focus();
export const reveal = (node) => node.scrollIntoView({ block: "nearest" });

/** Takes the focus unless the user is in the middle of something, such as stepping through a list. */
function offerFocus(node) {
  if (document.activeElement.matches("body, [type='file'], [tabindex='-1']")) node.focus();
}

/** Its heading takes the focus when an element within it goes. */
export function section(id, heading, ...content) {
  return h(
    "section",
    { id, "aria-labelledby": `${id}-heading` },
    h("h2", { id: `${id}-heading`, tabindex: -1 }, heading),
    ...content,
  );
}

export function card(kind, heading, ...content) {
  return h("article", { class: `card ${kind}`, key: `${kind} ${heading}` }, h("h3", {}, heading), ...content);
}

export function button(label, onclick, properties = {}) {
  return h("button", { type: "button", onclick, ...properties }, label);
}

export function buttonRow(...content) {
  return h("div", { class: "buttons" }, ...content);
}

export function checkbox(label, checked, onToggle) {
  const box = h("input", { type: "checkbox", checked, onchange: (event) => onToggle(event.target.checked) });
  return h("label", { class: "check", key: label }, box, h("span", {}, label));
}

/** `options` are pairs of a value and its words. */
export function picker(id, label, options, value, onPick) {
  const items = options.map(([option, words]) => h("option", { key: option, value: option }, words));
  return h(
    "label",
    { key: id },
    label,
    h("select", { id, value, onchange: (event) => onPick(event.target.value) }, items),
  );
}

/** Pairs of a label and its fact. Those without a fact are left out. */
export function facts(pairs) {
  return h(
    "dl",
    {},
    pairs.map(([label, fact]) => Boolean(fact) && [h("dt", {}, label), h("dd", {}, fact)]),
  );
}

/** Each row is its `cells`, and perhaps a `key`. On a phone, a table of the class `stacked` has a block for each row. */
export function table(label, headings, rows, className) {
  const head = h(
    "tr",
    {},
    headings.map((heading) => h("th", { scope: "col" }, heading)),
  );
  const body = rows.map(({ cells, ...properties }) =>
    h(
      "tr",
      properties,
      cells.map((cell, index) => h("td", { "data-label": headings[index] }, cell)),
    ),
  );
  const grid = h("table", { class: className, "aria-label": label }, h("thead", {}, head), h("tbody", {}, body));
  // The keyboard can scroll only what it can reach.
  const mayScroll = className.includes("cells");
  return h("div", { class: "scroll", ...(mayScroll && { tabindex: 0, role: "group", "aria-label": label }) }, grid);
}

export function remedyButton(settings, send, label = settingsInWords(settings)) {
  return button(label, () => send("answerGiven", settings), { class: "remedy", key: label });
}

/** Bad values have a list of their own, and what becomes of them is the user's choice. */
export function otherMessages(report) {
  return report.messages.filter(({ code }) => code !== "bad-value");
}

/** A report's warnings and notes, each with buttons for its remedies. Without `send` there are none. */
export function messageList(messages, remedies, send) {
  const item = ({ text: message, level }) => {
    const { text, offers } = advice(
      message,
      remedies.filter((remedy) => remedy.for === message),
    );
    const buttons = send && offers.length > 0 && buttonRow(offers.map((settings) => remedyButton(settings, send)));
    return h("li", { key: message }, level === "warning" && h("strong", {}, "Warning: "), text, buttons);
  };
  const warningsFirst = messages.toSorted((a, b) => (b.level === "warning") - (a.level === "warning"));
  return h("ul", {}, warningsFirst.map(item));
}

/** An error, with a button for each way out of it. */
export function problem(error, send, { id, heading, onAppear = reveal, canRetry = true }) {
  const { text, offers } = advice(error.message, error.remedies ?? []);
  const choices = error.choices ?? [];
  const choice = ({ dateOrder, meaning }, index) => {
    const answer = () => send("answerGiven", { columns: { [error.column]: { dateOrder } } });
    return button(`${ORDERS[dateOrder]}: ${meaning}`, answer, {
      class: "primary",
      onAppear: index === 0 && offerFocus,
    });
  };
  const mayPass = canRetry && (!error.status || error.status >= 500 || [408, 429].includes(error.status));
  const buttons = choices.length > 0 ? choices.map(choice) : offers.map((settings) => remedyButton(settings, send));
  return h(
    "div",
    { id, key: id + error.message, class: "card problem", role: "alert", tabindex: -1, onAppear },
    heading && h("h3", {}, heading),
    // With a button for each meaning, the advice about settings is beside the point.
    h("p", {}, choices.length > 0 ? text.replace(/\n {2}help: .*$/, "") : text),
    buttonRow(buttons, mayPass && button("Try again", () => send("retried"))),
  );
}

/** Why a download or a removal has failed. */
export function commandProblems({ refusals }, send) {
  return [
    refusals.download &&
      problem(refusals.download, send, { id: "download-problem", heading: "Not downloaded", canRetry: false }),
    refusals.removal &&
      problem(refusals.removal, send, { id: "removal-problem", heading: "Not deleted", canRetry: false }),
  ];
}

export function downloadButtons(dataset, version, what, send) {
  return Object.entries(FORMATS).map(([format, label]) =>
    button(label, () => send("downloadPressed", { dataset, version, format }), {
      "aria-label": `Download ${what} as ${label}`,
    }),
  );
}

/** Deletes one version, or without one the whole dataset. */
export function deleteButton(dataset, version, send) {
  const what = version
    ? `version ${version} of ${quoted(dataset.name)}`
    : `${quoted(dataset.name)} and all its versions`;
  const ask = () => confirm(`Delete ${what}?`) && send("removalConfirmed", { dataset, version });
  return button(version ? "Delete version" : "Delete", ask, { class: "danger", "aria-label": `Delete ${what}` });
}

export function removalNotice({ notice }) {
  if (notice?.kind !== "removed") return false;
  return `Deleted ${notice.version ? `version ${notice.version} of ` : ""}${quoted(notice.name)}.`;
}

export function dayRange({ firstTimestamp, lastTimestamp }) {
  return firstTimestamp ? `${firstTimestamp.slice(0, 10)} to ${lastTimestamp.slice(0, 10)}` : "";
}
