// What the state needs from the service. An answer counts only while its request's key is the one that is wanted,
// so the screen never passes an answer to earlier choices off as the current one.

import { settingsOf } from "./draft.js";

export const PREVIEW_ROWS = 20;

/** `when` tells apart requests that look the same, but may have other answers. */
export function request(kind, parts, when = null) {
  const { files, ...keyed } = parts;
  return { kind, ...parts, key: JSON.stringify([keyed, when]) };
}

function filesRequest(draft, method, path, settings) {
  const configuration = { ...settingsOf(draft), ...settings };
  return request("files", { method, path, configuration, files: draft.files }, [draft.serial, draft.attempt]);
}

/** Bad values are let through, so that all of them can be shown. */
function reading({ draft }) {
  if (draft.files.length === 0) return null;
  return filesRequest(draft, "POST", draft.target ? `detect?dataset=${draft.target.id}` : "detect", {
    onError: "null",
  });
}

/** The forecast and the upload are made here alike, so that they cannot differ. */
function storing(draft, query, settings = {}) {
  const { target, onError, mode } = draft;
  return target
    ? filesRequest(draft, "PATCH", `datasets/${target.id}/csv${query}`, { onError, updateMode: mode })
    : filesRequest(draft, "POST", `datasets/csv${query}`, { onError, ...settings });
}

export function badCount(report) {
  return (
    report.columns.reduce((count, column) => count + (column.badValues ?? 0), report.rowsSkipped) ||
    report.badValueExamples.length
  );
}

export function hasTimestamps(report) {
  return report.columns.some((column) => column.format);
}

/** It sends the files again, so a new dataset has one only if it could say something that the reading does not. */
function forecast(state) {
  const report = resultOf(state, "reading")?.answer?.report;
  if (!report) return null;
  const mayBeNews = hasTimestamps(report) && (badCount(report) > 0 || report.series?.duplicates > 0);
  return state.draft.target || mayBeNews ? storing(state.draft, "?dryRun=true") : null;
}

/** The upload that the screen describes, or null while that is unsettled or would be refused. */
export function readyUpload(state) {
  const { draft } = state;
  const report = resultOf(state, "reading")?.answer?.report;
  const foreseen = resultOf(state, "forecast")?.answer;
  const isSettled =
    report && hasTimestamps(report) && (foreseen || !forecast(state)) && draft.typedZone.trim() === draft.zone;
  if (!isSettled || state.commands.upload || state.token.isAsked) return null;
  // The service refuses the update if the dataset has changed since the forecast.
  return storing(draft, draft.target ? `?baseVersion=${foreseen.baseVersion}` : "", {
    name: draft.name.trim() || undefined,
  });
}

/** The version that a dataset's view shows. */
export function shownVersion(state) {
  return state.route.version ?? state.results.dataset?.answer?.latestVersion.id;
}

function ofDataset(state, kind, rest, parts = {}) {
  const { dataset } = state.route;
  return dataset && request(kind, { path: `datasets/${dataset}${rest}`, ...parts }, state.revision);
}

/** Each gives null while it is not needed. */
const QUERIES = {
  zones: () => request("json", { path: "zones" }),
  datasets: (state) => request("list", { path: "datasets", count: state.datasetsShown }, state.revision),
  reading,
  forecast,
  dataset: (state) => ofDataset(state, "json", ""),
  versions: (state) => ofDataset(state, "list", "/versions", { count: state.versionsShown }),
  version: (state) => shownVersion(state) && ofDataset(state, "json", `/versions/${shownVersion(state)}`),
  rows: (state) =>
    shownVersion(state) &&
    ofDataset(
      state,
      "rows",
      `/data?format=jsonl&version=${shownVersion(state)}&offset=${state.firstRow}&limit=${PREVIEW_ROWS}`,
    ),
};

/** The `answer` or `error` for the state as it is now. Null while there is none. */
export function resultOf(state, name) {
  const result = state.results[name];
  return result && result.key === QUERIES[name](state)?.key ? result : null;
}

/** The requests that should be under way, by name. */
export function pending(state) {
  const names = state.token.isAsked ? [] : Object.keys(QUERIES).filter((name) => !resultOf(state, name));
  const all = [...names.map((name) => [name, QUERIES[name](state)]), ...Object.entries(state.commands)];
  return Object.fromEntries(all.filter(([, wanted]) => wanted));
}
