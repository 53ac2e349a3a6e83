// The list of stored datasets.

import { addressOf } from "../address.js";
import { h } from "../dom.js";
import { resultOf } from "../requests.js";
import { counted } from "../words.js";
import {
  button,
  buttonRow,
  commandProblems,
  dayRange,
  deleteButton,
  downloadButtons,
  problem,
  removalNotice,
  section,
  table,
} from "./parts.js";

export function datasetList(state, send) {
  const error = resultOf(state, "datasets")?.error;
  const list = state.results.datasets?.answer;
  const row = (dataset) => {
    const version = dataset.latestVersion;
    const actions = buttonRow(
      downloadButtons(dataset, version.id, dataset.name, send),
      deleteButton(dataset, null, send),
    );
    const link = h("a", { href: addressOf(dataset.id) }, dataset.name);
    return {
      key: dataset.id,
      cells: [link, `version ${version.id}`, counted(version.numberOfObservations, "row"), dayRange(version), actions],
    };
  };
  return section(
    "datasets",
    "Datasets",
    h("p", { role: "status" }, removalNotice(state)),
    error && problem(error, send, { id: "list-problem", onAppear: null }),
    commandProblems(state, send),
    list?.items.length === 0 && h("p", { class: "soft" }, "None yet."),
    list?.items.length > 0 &&
      table("Datasets", ["Name", "Latest", "Size", "Days (UTC)", "Download"], list.items.map(row), "stacked"),
    list?.hasMore && button("Show more", () => send("moreDatasetsWanted"), { id: "more" }),
  );
}
