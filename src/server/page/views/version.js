// One version of a dataset: its rows, its downloads, and what its upload was told.

import { h } from "../dom.js";
import { PREVIEW_ROWS, resultOf, shownVersion } from "../requests.js";
import { counted } from "../words.js";
import { leftOut } from "./left-out.js";
import {
  button,
  buttonRow,
  card,
  dayRange,
  deleteButton,
  downloadButtons,
  messageList,
  problem,
  table,
  takeFocus,
} from "./parts.js";

export function versionView(dataset, state, send) {
  const id = shownVersion(state);
  const error = resultOf(state, "version")?.error ?? resultOf(state, "rows")?.error;
  const version = state.results.version?.answer;
  const isLatest = id === dataset.latestVersion.id;
  // A version that the address names is what the user has come for.
  const heading = h(
    "h2",
    { id: "version-heading", tabindex: -1, onAppear: state.route.version && takeFocus },
    `Version ${id}${isLatest ? ", the latest" : ""}`,
  );
  const isJustRemoved = state.notice?.kind === "removed" && state.notice.version === id;
  return h(
    "section",
    { key: `version ${id} ${state.route.version}`, id: "version", "aria-labelledby": "version-heading" },
    heading,
    error && (isJustRemoved ? h("p", {}, "It is deleted.") : problem(error, send, { id: "version-problem" })),
    version && [
      h("p", {}, [counted(version.numberOfObservations, "row"), dayRange(version)].filter(Boolean).join(", ")),
      buttonRow(
        "Download",
        downloadButtons(dataset, id, `version ${id}`, send),
        !isLatest && deleteButton(dataset, id, send),
      ),
      preview(version, state, send),
      warnings(version.report),
      leftOut(version.report),
    ],
  );
}

function warnings(report) {
  const messages = report.warnings.map((text) => ({ text }));
  return messages.length > 0 && card("warnings", "Warnings of its upload", messageList(messages, []));
}

/** An object lists names that are numbers first, so with any of those the report gives the order. */
function columnNames(rows, report) {
  const found = rows.flatMap(Object.keys);
  const reported = report.columns.map(({ name }) => name);
  return [...new Set(found.some((name) => /^\d+$/.test(name)) ? [...reported, ...found] : [...found, ...reported])];
}

function cellText(row, name) {
  const value = Object.hasOwn(row, name) ? row[name] : null;
  return typeof value === "string" || value === null ? value : JSON.stringify(value);
}

function preview({ numberOfObservations: total, report }, state, send) {
  const rows = state.results.rows?.answer;
  if (!rows) return false;
  const { firstRow } = state;
  const lastStart = Math.max(0, total - PREVIEW_ROWS);
  const turn = (label, wanted) => {
    const start = Math.min(Math.max(wanted, 0), lastStart);
    return button(label, () => send("rowsTurned", start), {
      "aria-disabled": start === firstRow,
      "aria-label": `${label} rows`,
    });
  };
  const names = columnNames(rows, report);
  const span = `Rows ${(firstRow + 1).toLocaleString("en")} to ${Math.min(firstRow + PREVIEW_ROWS, total).toLocaleString("en")}`;
  const turns = [
    turn("First", 0),
    turn("Previous", firstRow - PREVIEW_ROWS),
    turn("Next", firstRow + PREVIEW_ROWS),
    turn("Last", lastStart),
  ];
  return h(
    "div",
    { id: "rows", class: "card", "aria-busy": !resultOf(state, "rows") },
    total > PREVIEW_ROWS && buttonRow(turns, h("span", { role: "status" }, `${span}. An update's rows come last.`)),
    table(
      "Rows of this version",
      names,
      rows.map((row) => ({ cells: names.map((name) => cellText(row, name)) })),
      "cells wide",
    ),
  );
}
