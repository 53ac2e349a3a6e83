// Step 3: where the rows go, what that would do, and the button.

import { h } from "../dom.js";
import { choicesOf } from "../draft.js";
import { badCount, hasTimestamps, pending, readyUpload, resultOf } from "../requests.js";
import { counted, quoted, shortInstant } from "../words.js";
import {
  button,
  buttonRow,
  checkbox,
  messageList,
  otherMessages,
  picker,
  problem,
  reveal,
  section,
  takeFocus,
} from "./parts.js";
import { progressBar } from "./progress.js";

const MODES = { upsert: "Replace those with the same key", append: "Keep all", replace: "Replace all" };
const BAD_ROWS = { fail: "Refuse the upload", null: "Keep them, without the bad value", skip: "Leave them out" };

/** The page follows a forecast only for a user who is at this step. Another is still reading the findings above. */
function revealIfNear(node) {
  if (document.activeElement.closest("#store")) reveal(node);
}

export function storeStep(state, send) {
  const { draft } = state;
  if (draft.files.length === 0 && !draft.target) return false;
  const onsubmit = (event) => {
    event.preventDefault();
    send("uploadPressed");
  };
  const isStoring = Boolean(state.commands.upload);
  const controls = h(
    "fieldset",
    { disabled: isStoring },
    h("div", { class: "fields" }, fields(state, send)),
    !draft.target && groupKeys(state, send),
    h("div", { id: "effect", role: "status" }, otherZone(draft, send), effect(state, send)),
    refusal(state, send),
    // It is not `disabled`, so that the keyboard finds it while a forecast is on its way.
    h(
      "button",
      { id: "upload", class: "primary", "aria-disabled": !readyUpload(state) },
      draft.target ? `Upload to ${quoted(draft.target.name)}` : "Upload as a new dataset",
    ),
  );
  const storing = isStoring && h("p", { id: "storing", tabindex: -1, onAppear: takeFocus }, "Uploading…");
  const bar = h("div", { class: "bar" }, progressBar(state, "upload") || progressBar(state, "forecast"));
  return section("store", "3. Upload", h("form", { onsubmit }, controls), storing, bar);
}

function fields(state, send) {
  const { draft } = state;
  const report = state.results.reading?.answer?.report;
  const asksOfBadRows = draft.onError !== "fail" || Boolean(report && badCount(report) > 0);
  const name = h("input", {
    id: "name",
    maxlength: 200,
    value: draft.name,
    oninput: (event) => send("nameSet", event.target.value),
  });
  return [
    targetPicker(state, send),
    draft.target
      ? picker("mode", "Old rows", Object.entries(MODES), draft.mode, (mode) => send("modeSet", mode))
      : h("label", {}, "Name", name),
    asksOfBadRows &&
      picker("on-error", "Bad rows", Object.entries(BAD_ROWS), draft.onError, (rule) => send("onErrorSet", rule)),
  ];
}

/** The target is on offer even if the list lacks it. */
function targetPicker({ draft: { target }, results }, send) {
  const listed = results.datasets?.answer?.items ?? [];
  const datasets = new Map([...listed, ...(target ? [target] : [])].map((dataset) => [dataset.id, dataset]));
  const namesakes = Map.groupBy(datasets.values(), (dataset) => dataset.name);
  const words = ({ name, createdAt, isDeleted }) => {
    const made = namesakes.get(name).length > 1 ? `, made ${shortInstant(createdAt).slice(0, 19)} UTC` : "";
    return `An update of ${name}${made}${isDeleted ? " (deleted)" : ""}`;
  };
  const options = [["", "A new dataset"], ...[...datasets].map(([id, dataset]) => [id, words(dataset)])];
  return picker("target", "Store as", options, target?.id ?? "", (id) => send("targetSet", datasets.get(id) ?? null));
}

function groupKeys({ draft, results }, send) {
  const chosen = choicesOf(draft).groupKeys;
  const columns = results.reading?.answer?.report.columns ?? [];
  const candidates = columns.filter(({ format, type }) => !format && /Utf8|Int/.test(type)).map(({ name }) => name);
  const box = (name) => checkbox(name, chosen.includes(name), (isOn) => send("keyToggled", { name, isOn }));
  const names = [...new Set([...candidates, ...chosen])];
  const legend = h("legend", {}, "Group keys: columns that tell rows with one timestamp apart");
  return names.length > 0 && h("fieldset", { id: "keys", class: "card" }, legend, names.map(box));
}

function otherZone({ target, zone }, send) {
  if (!target || !zone || zone === target.timeZoneName) return false;
  const words = `These files are read in ${zone}, as you typed, but ${quoted(target.name)} is in ${target.timeZoneName}.`;
  const undo = button(`Read them in ${target.timeZoneName}`, () => send("zoneSet", ""));
  return h("div", { id: "other-zone", class: "card warnings" }, h("p", {}, words), buttonRow(undo));
}

function effect(state, send) {
  const reading = resultOf(state, "reading");
  const forecast = resultOf(state, "forecast");
  if (state.draft.files.length === 0) return h("p", {}, "Choose the files first.");
  const { zone, typedZone } = state.draft;
  if (typedZone.trim() !== zone)
    return h(
      "p",
      {},
      button("Apply the zone as typed", () => send("zoneSet", typedZone)),
    );
  if (reading?.error) return h("p", {}, "The files cannot be stored until the problem above is solved.");
  if (forecast?.error)
    return problem(forecast.error, send, { id: "misfit", heading: "This would be refused", onAppear: revealIfNear });
  if (!reading || pending(state).forecast) return h("p", {}, "Working out what this would do…");
  if (!hasTimestamps(reading.answer.report)) return h("p", {}, "A dataset needs a timestamp column.");
  const { answer } = forecast ?? reading;
  const { report, remedies } = answer;
  const skipped = report.rowsSkipped > 0 ? `, and leave out ${counted(report.rowsSkipped, "bad row")}` : "";
  const known = new Set(reading.answer.report.messages.map(({ text }) => text));
  const news = otherMessages(report).filter(({ text }) => !known.has(text));
  // Only a new dataset can be given keys.
  const list = messageList(news, remedies, !state.draft.target && send);
  return [
    h("p", {}, `This would ${change(state.draft, answer)}${skipped}.`),
    news.length > 0 && h("div", { class: "card warnings" }, list),
  ];
}

function change({ target, mode }, { report, rowsAdded, rowsReplaced }) {
  if (!target) return `store ${counted(report.rows, "row")}`;
  if (mode === "replace") return `replace all ${counted(rowsReplaced, "row")} with ${counted(rowsAdded, "row")}`;
  return `add ${counted(rowsAdded, "row")} and replace ${counted(rowsReplaced, "row")}`;
}

function refusal({ refusals: { upload: error } }, send) {
  if (!error) return false;
  const heading = error.status ? "Not stored" : "No answer came. See below whether it was stored before you try again";
  return problem(error, send, { id: "refusal", heading, onAppear: takeFocus, canRetry: false });
}
