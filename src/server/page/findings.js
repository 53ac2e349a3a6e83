// Shows what the service detected.

import { counted, element, svg, table } from "./dom.js";

const UNITS = [[86_400_000, "day"], [3_600_000, "hour"], [60_000, "minute"], [1000, "second"]];

export function findings(answer, remedyButton) {
  const { report } = answer;
  const stamps = report.columns.filter((column) => column.format);
  const others = report.columns.filter((column) => !column.format);
  const buttonsFor = (note) => answer.remedies.filter((remedy) => remedy.for === note).map(remedyButton);
  const notes = [...report.warnings, ...report.suggestions].map((note) => [note, ...buttonsFor(note)]);
  return [
    stamps.length === 0 && card("problem", "No timestamp column was found", element("p", {}, "A dataset needs one.")),
    ...stamps.map((column) => columnCard(column, answer)),
    report.badValueExamples.length > 0 && badRows(report),
    notes.length > 0 && card("warnings", "Worth a look", element("ul", {}, notes.map((note) => element("li", {}, note)))),
    others.length > 0 &&
      element("p", { className: "soft" }, `Other columns: ${others.map(({ name, type }) => `${name} (${type})`).join(", ")}`),
  ].filter(Boolean);
}

function card(kind, heading, ...content) {
  return element("article", { className: `card ${kind}` }, element("h3", {}, heading), ...content);
}

function columnCard(column, { preview, originals, rowsOverTime }) {
  const facts = [
    ["Format", element("code", {}, [column.format, ...column.otherFormats].join(" or "))],
    ["Why", column.evidence.join("; ")],
    ["Time zone", column.timeZoneName],
    ["First", column.min],
    ["Last", column.max],
    ["Step", column.samplingPeriod],
    ["Empty", column.nulls > 0 && counted(column.nulls, "value")],
  ].filter(([, fact]) => fact);
  const list = element("dl", {}, facts.flatMap(([label, fact]) => [element("dt", {}, label), element("dd", {}, fact)]));
  const bars = rowsOverTime.find((chart) => chart.column === column.name);
  const rows = originals.map((cells, row) => [cells[column.name] ?? "", String(preview[row][column.name] ?? "null")]);
  const halves = [element("div", {}, list, bars && chart(bars.fitted)), table(["In the file", "In UTC"], rows, "cells")];
  return card("column", column.name, element("div", { className: "halves" }, halves));
}

function chart({ column, start, barMillis, counts }) {
  const most = Math.max(...counts);
  const [unitMillis, unit] = UNITS.find(([millis]) => barMillis % millis === 0);
  const label = (bar) =>
    new Date(Date.parse(start) + bar * barMillis).toISOString().slice(0, unit === "day" ? 10 : 19).replace("T", " ");
  const bars = counts.flatMap((count, bar) => {
    // A lone row stays visible beside a million.
    const height = Math.max(4, (100 * count) / most);
    const title = svg("title", {}, `${label(bar)}: ${counted(count, "row")}`);
    return count === 0 ? [] : [svg("rect", { x: bar, y: 100 - height, width: 0.9, height }, title)];
  });
  const gaps = counts.filter((count) => count === 0).length;
  const description = `Rows over time for ${column}: ${counted(counts.length, "bar")}, ${gaps} of them empty`;
  const attributes = { viewBox: `0 0 ${counts.length} 100`, preserveAspectRatio: "none", role: "img", "aria-label": description };
  const captions = [label(0), `rows for each ${counted(barMillis / unitMillis, unit).replace(/^1 /, "")}`, label(counts.length - 1)];
  const caption = element("figcaption", {}, captions.map((text) => element("span", {}, text)));
  return element("figure", {}, svg("svg", attributes, ...bars), caption);
}

export function badCount(report) {
  return report.columns.reduce((count, column) => count + (column.badValues ?? 0), report.rowsSkipped);
}

function badRows(report) {
  const examples = report.badValueExamples;
  const shown = examples.length < badCount(report) ? `, of which the first ${examples.length} are shown` : "";
  const rows = examples.map((bad) => [
    bad.file,
    String(bad.line ?? bad.row + 1),
    bad.column ?? "",
    element("code", {}, bad.value),
    bad.reason,
  ]);
  const list = table(["File", "Line", "Column", "Value", "Why"], rows);
  return card("problem bad-rows", counted(badCount(report), "bad value") + shown, list);
}
