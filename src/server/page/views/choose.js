// Step 1: the files, and how to read them.

import { addressOf } from "../address.js";
import { h } from "../dom.js";
import { resultOf } from "../requests.js";
import { tableId } from "../settings.js";
import { ORDERS, counted, quoted, settingsInWords } from "../words.js";
import { button, checkbox, picker, section, takeFocus } from "./parts.js";

export function chooseStep(state, send) {
  const { draft } = state;
  const fields = [
    zoneField(state, send),
    picker("order", "Order of day and month", [["", "Detect"], ...Object.entries(ORDERS)], draft.order, (order) =>
      send("orderSet", order),
    ),
    tablePicker(draft, send),
    !draft.target && checkbox("Tidy", draft.tidy, (isOn) => send("tidySet", isOn)),
    (draft.files.length > 0 || draft.target) && button("Start over", () => send("startedOver"), { id: "start-over" }),
  ];
  const controls = h(
    "fieldset",
    { disabled: Boolean(state.commands.upload) },
    dropBox(state, send),
    h("div", { class: "fields" }, fields),
  );
  return section("choose", "1. Choose files", controls, status(state));
}

function namesOf(files) {
  return files.length === 1 ? files[0].name : counted(files.length, "file");
}

function dropBox({ draft, isDragging }, send) {
  const onchange = ({ target }) => {
    const files = [...target.files];
    // The draft has them now, and the same file can be chosen again after it has been mended.
    target.value = "";
    send("filesChosen", files);
  };
  const words =
    draft.files.length > 0
      ? [h("strong", {}, namesOf(draft.files)), " Drop other files here, or browse"]
      : draft.target
        ? `Drop the files that update ${quoted(draft.target.name)} here, or browse`
        : "Drop tables, workbooks, XML, databases, logs or archives here, or browse";
  return h(
    "label",
    { id: "drop", class: isDragging && "over" },
    h("span", {}, words),
    h("input", { id: "files", type: "file", multiple: true, onchange }),
  );
}

function zoneField({ draft, results }, send) {
  const field = h("input", {
    id: "zone",
    list: "zones",
    value: draft.typedZone,
    placeholder: draft.target?.timeZoneName ?? "UTC",
    autocomplete: "off",
    spellcheck: "false",
    oninput: (event) => send("zoneTyped", event.target.value),
    onchange: (event) => send("zoneSet", event.target.value),
  });
  const zones = h(
    "datalist",
    { id: "zones" },
    results.zones?.answer?.map((value) => h("option", { value })),
  );
  return [h("label", {}, "Time zone of values without an offset", field), zones];
}

function tablePicker({ tables, table, usualTable }, send) {
  const chosen = table ?? usualTable;
  const options = new Map(
    tables.map((listed, index) => [tableId(listed.settings), { ...listed, words: tableInWords(listed, index) }]),
  );
  for (const settings of [usualTable, chosen]) {
    if (!options.has(tableId(settings)) && (settings || !usualTable)) {
      options.set(tableId(settings), { settings, words: settings ? settingsInWords(settings) : "Detect" });
    }
  }
  if (options.size < 2) return false;
  const pairs = [...options].map(([id, { words }]) => [id, words]);
  return picker("table", "Table", pairs, tableId(chosen), (id) => send("tablePicked", options.get(id).settings));
}

function tableInWords({ name, rows, dated, settings }, index) {
  const details = [rows !== null && counted(rows, "row"), !dated && "no dates"].filter(Boolean);
  const number = typeof settings.table === "number" ? settings.table : index + 1;
  const sheet = settings.sheet && settings.table ? `${settings.sheet}: ` : "";
  return sheet + (name || `Table ${number}`) + (details.length > 0 ? ` (${details.join(", ")})` : "");
}

function status(state) {
  const { draft, notice } = state;
  const reading = resultOf(state, "reading");
  const isReading = draft.files.length > 0 && !reading;
  const isStoring = Boolean(state.commands.upload);
  const news = [
    notice?.kind === "choicesCleared" && h("p", {}, "Your choices for the last file are cleared."),
    notice?.kind === "stored" && storedNotice(notice),
    isReading && h("p", {}, `Reading ${namesOf(draft.files)}…`),
    reading?.answer &&
      !isStoring &&
      h(
        "p",
        {},
        `Read ${counted(reading.answer.report.rows, "row")} from ${namesOf(draft.files)}. Nothing is stored yet.`,
      ),
  ];
  return h("div", { id: "status", role: "status" }, news);
}

function storedNotice({ rows, dataset, version }) {
  const link = h("a", { href: addressOf(dataset, version), class: "button" }, "See its history");
  return h(
    "p",
    { class: "card done", tabindex: -1, onAppear: takeFocus },
    `Stored ${counted(rows, "row")} as version ${version}. `,
    link,
  );
}
