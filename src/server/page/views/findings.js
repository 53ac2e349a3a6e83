// What the service found in the files.

import { h } from "../dom.js";
import { badCount } from "../requests.js";
import { counted, durationInWords } from "../words.js";
import { chart, flawList } from "./chart.js";
import { leftOut } from "./left-out.js";
import { card, facts, messageList, otherMessages, table } from "./parts.js";

export function findings(answer, send) {
  const { report, remedies } = answer;
  const stamps = report.columns.filter((column) => column.format);
  const others = report.columns.filter((column) => !column.format);
  const messages = otherMessages(report);
  return [
    stamps.length === 0 && card("problem", "No timestamp column was found", h("p", {}, "A dataset needs one.")),
    stamps.map((column) => columnCard(column, answer)),
    report.badValueExamples.length > 0 && badRows(report),
    messages.length > 0 && card("warnings", "Worth a look", messageList(messages, remedies, send)),
    leftOut(report, send),
    others.length > 0 &&
      h("p", { class: "soft" }, `Other columns: ${others.map(({ name, type }) => `${name} (${type})`).join(", ")}`),
  ];
}

function columnCard(column, answer) {
  const about = facts([
    ["Format", h("code", {}, [column.format, ...column.otherFormats].join(" or "))],
    ["Why", column.evidence.join("; ")],
    ["Time zone", column.timeZoneName],
    ["First", column.min],
    ["Last", column.max],
    ["Step", column.samplingPeriod && durationInWords(column.samplingPeriod)],
    ["Empty", column.nulls > 0 && counted(column.nulls, "value")],
  ]);
  const overTime = answer.rowsOverTime.find((one) => one.column === column.name);
  // Only the first timestamp column is examined as a series.
  const series = overTime?.flaws && answer.report.series;
  const summary = h("div", {}, about, overTime && chart(overTime), series && flawList(series));
  return card("column", column.name, h("div", { class: "halves" }, summary, firstRows(column, answer)));
}

/** Each timestamp beside all the cells that it was made of. */
function firstRows({ name }, { preview, originalCells }) {
  const sources = originalCells.find((one) => one.column === name)?.sources ?? [];
  const headings = sources.length === 1 ? ["In the file"] : sources.map((source) => source.name);
  const shown = sources.length > 0 ? preview.slice(0, sources[0].cells.length) : preview;
  const rows = shown.map((row, index) => ({
    cells: [...sources.map(({ cells }) => cells[index]), String(row[name] ?? "null")],
  }));
  return table(`The first values of ${name}`, [...headings, "In UTC"], rows, "cells");
}

function badRows(report) {
  const examples = report.badValueExamples;
  const shown = examples.length < badCount(report) ? `, of which the first ${examples.length} are shown` : "";
  const rows = examples.map((bad) => ({
    cells: [bad.file, String(bad.line ?? bad.row + 1), bad.column ?? "", h("code", {}, bad.value), bad.reason],
  }));
  const list = table("Bad values", ["File", "Line", "Column", "Value", "Why"], rows, "stacked");
  return card("problem bad-rows", counted(badCount(report), "bad value") + shown, list);
}
