// One dataset: its versions, and what each of them changed.

import { HOME, addressOf } from "../address.js";
import { h } from "../dom.js";
import { resultOf, shownVersion } from "../requests.js";
import { counted, durationInWords, shortInstant } from "../words.js";
import {
  button,
  buttonRow,
  commandProblems,
  deleteButton,
  facts,
  problem,
  removalNotice,
  section,
  table,
  takeFocus,
} from "./parts.js";
import { versionView } from "./version.js";

export function history(state, send) {
  const error = resultOf(state, "dataset")?.error;
  const dataset = state.results.dataset?.answer;
  const heading = h("h2", { id: "dataset-heading", tabindex: -1, onAppear: takeFocus }, dataset?.name ?? "Dataset");
  const top = h(
    "section",
    { key: state.route.dataset, id: "dataset", "aria-labelledby": "dataset-heading" },
    heading,
    h("p", { role: "status" }, removalNotice(state)),
    error && !removalNotice(state) && problem(error, send, { id: "problem" }),
    dataset && about(dataset),
    buttonRow(h("a", { href: HOME, class: "button" }, "All datasets"), dataset && actions(dataset, state, send)),
    commandProblems(state, send),
  );
  return [top, dataset && versionList(dataset, state, send), dataset && versionView(dataset, state, send)];
}

function about(dataset) {
  return facts([
    ["Description", dataset.description],
    ["Timestamp column", dataset.timestampColumn],
    ["Time zone of its files", dataset.timeZoneName],
    ["Group keys", dataset.groupKeys.join(", ")],
    ["Step", dataset.estimatedSamplingPeriod && durationInWords(dataset.estimatedSamplingPeriod)],
  ]);
}

function actions(dataset, state, send) {
  const update = h(
    "a",
    { href: HOME, class: "button primary", onclick: () => send("updateBegun", dataset) },
    "Update it",
  );
  return [!state.commands.upload && update, deleteButton(dataset, null, send)];
}

/** What a version did, in words. `previous` is the one below it in the list. */
function changeOf(version, previous) {
  const { id, rowsAdded, rowsReplaced, updateMode, numberOfObservations, report } = version;
  if (id === "1") return `Added ${counted(numberOfObservations, "row")}`;
  if (updateMode === "replace") return `Replaced all ${counted(rowsReplaced, "row")} with ${counted(rowsAdded, "row")}`;
  if (updateMode) return `Added ${counted(rowsAdded, "row")}, replaced ${counted(rowsReplaced, "row")}`;
  // Earlier releases kept no counts. What was replaced follows from the version before, while that is there.
  const brought = `Brought ${counted(report.rows, "row")}`;
  if (Number(previous?.id) !== id - 1) return brought;
  return `${brought}, replaced ${counted(previous.numberOfObservations + report.rows - numberOfObservations, "row")}`;
}

function versionList(dataset, state, send) {
  const error = resultOf(state, "versions")?.error;
  const list = state.results.versions?.answer;
  const row = (version, index) => {
    const isShown = version.id === shownVersion(state);
    const { inputs, warnings } = version.report;
    return {
      key: version.id,
      class: isShown && "shown",
      cells: [
        h("a", { href: addressOf(dataset.id, version.id), "aria-current": isShown }, `Version ${version.id}`),
        shortInstant(version.createdAt).slice(0, 16),
        inputs.length === 1 ? inputs[0].file : counted(inputs.length, "file"),
        changeOf(version, list.items[index + 1]) +
          (warnings.length > 0 ? `; ${counted(warnings.length, "warning")}` : ""),
        counted(version.numberOfObservations, "row"),
      ],
    };
  };
  return section(
    "versions",
    "Versions",
    error && problem(error, send, { id: "versions-problem" }),
    list && table("Versions", ["Name", "Stored (UTC)", "From", "Change", "Size"], list.items.map(row), "stacked"),
    list?.hasMore && button("Show more", () => send("moreVersionsWanted"), { id: "more" }),
  );
}
