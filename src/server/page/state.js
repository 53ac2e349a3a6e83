// All that the page knows, and every way in which that changes. Nothing here touches the document or the network.

import { DRAFT_EVENTS, EMPTY_DRAFT, emptied, hasChoices, withFiles, withReading } from "./draft.js";
import { pending, readyUpload, request } from "./requests.js";
import { tableId } from "./settings.js";

const MORE_DATASETS = 50;
const MORE_VERSIONS = 20;

export const INITIAL_STATE = {
  token: { value: "", isAsked: false, wasRefused: false },
  route: { dataset: null, version: null },
  draft: EMPTY_DRAFT,
  isDragging: false,
  datasetsShown: MORE_DATASETS,
  versionsShown: MORE_VERSIONS,
  firstRow: 0,
  /** Rises when the stored datasets may have changed. */
  revision: 0,
  /** By a query's name: the `key` of its last request, and the `answer` or `error`. */
  results: {},
  /** The `upload`, `removal` and `download` that are under way. Each is sent once, and never again unasked. */
  commands: {},
  /** By a command's name: why the last one failed. */
  refusals: {},
  /** The share of the files that the request of this key has sent. */
  progress: { key: null, share: 0 },
  /** What has just happened, if the screen would not show it: `stored`, `removed` or `choicesCleared`. */
  notice: null,
};

function without(object, ...keys) {
  return Object.fromEntries(Object.entries(object).filter(([key]) => !keys.includes(key)));
}

/** During an upload the draft is frozen. Findings about other files, or another table, are not shown meanwhile. */
function withDraft(state, draft) {
  if (state.commands.upload) return state;
  const isSameTable = draft.serial === state.draft.serial && tableId(draft.table) === tableId(state.draft.table);
  const results = isSameTable ? state.results : without(state.results, "reading", "forecast");
  return { ...state, draft, results, refusals: without(state.refusals, "upload"), notice: null };
}

function withCommand(state, name, command) {
  if (!command || state.commands[name]) return state;
  return {
    ...state,
    commands: { ...state.commands, [name]: command },
    refusals: without(state.refusals, name),
    notice: null,
  };
}

function withoutErrors(state) {
  return { ...state, results: Object.fromEntries(Object.entries(state.results).filter(([, { error }]) => !error)) };
}

function readAgain(draft) {
  return { ...draft, attempt: draft.attempt + 1 };
}

function afterUpload(state, { answer, error }) {
  const { draft } = state;
  const next = { ...state, revision: state.revision + 1 };
  if (answer) {
    const notice = { kind: "stored", dataset: answer.id, version: answer.version.id, rows: answer.report.rows };
    return { ...withDraft(next, emptied(draft)), notice };
  }
  // The dataset has changed, or the answer was lost and it may have. Either way the forecast is out of date.
  const isOutdated = draft.target && [404, 409, undefined].includes(error.status);
  return isOutdated ? { ...next, draft: readAgain(draft) } : next;
}

function afterRemoval(state, { dataset, version }) {
  const next = { ...state, revision: state.revision + 1, notice: { kind: "removed", name: dataset.name, version } };
  if (version) return next;
  // It stays the target, so that an update never turns into a new dataset by itself.
  const { target } = state.draft;
  return target?.id === dataset.id
    ? { ...next, draft: readAgain({ ...state.draft, target: { ...target, isDeleted: true } }) }
    : next;
}

function answered(state, { name, ...result }) {
  const asked = pending(state)[name];
  if (asked?.key !== result.key) return state;
  const next = { ...state, commands: without(state.commands, name) };
  if (result.error?.status === 401)
    return {
      ...next,
      token: { value: "", isAsked: true, wasRefused: state.token.wasRefused || state.token.value !== "" },
    };
  if (name in state.commands) {
    if (result.error) next.refusals = { ...state.refusals, [name]: result.error };
    if (name === "upload") return afterUpload(next, result);
    return name === "removal" && result.answer ? afterRemoval(next, asked) : next;
  }
  next.results = { ...state.results, [name]: result };
  if (name === "reading") next.draft = withReading(state.draft, result.answer ?? result.error);
  return next;
}

function navigated(state, route) {
  const next = { ...state, route, firstRow: 0, refusals: without(state.refusals, "removal", "download") };
  if (route.dataset === state.route.dataset) {
    return route.version === state.route.version
      ? state
      : { ...next, results: without(state.results, "version", "rows") };
  }
  const results = without(state.results, "dataset", "versions", "version", "rows");
  return { ...next, results, versionsShown: MORE_VERSIONS, revision: state.revision + 1, notice: null };
}

const EVENTS = {
  answered,
  navigated,
  progressed: (state, progress) => ({ ...state, progress }),
  dragged: (state, isDragging) => ({ ...state, isDragging }),
  retried: withoutErrors,
  tokenGiven: (state, value) => ({
    ...withoutErrors(state),
    token: { value: value.trim(), isAsked: false, wasRefused: false },
  }),
  filesChosen(state, files) {
    if (files.length === 0 || state.commands.upload) return state;
    const losesChoices = state.draft.files.length > 0 && hasChoices(state.draft);
    return {
      ...withDraft(state, withFiles(state.draft, files)),
      notice: losesChoices ? { kind: "choicesCleared" } : null,
    };
  },
  startedOver: (state) => withDraft(state, emptied(state.draft)),
  updateBegun: (state, target) => withDraft(state, { ...emptied(state.draft), target }),
  uploadPressed: (state) => withCommand(state, "upload", readyUpload(state)),
  removalConfirmed(state, { dataset, version }) {
    const path = `datasets/${dataset.id}` + (version ? `/versions/${version}` : "");
    return withCommand(state, "removal", request("json", { method: "DELETE", path, dataset, version }));
  },
  downloadPressed(state, { dataset, version, format }) {
    return withCommand(
      state,
      "download",
      request("download", { path: `datasets/${dataset.id}/data?format=${format}&version=${version}` }),
    );
  },
  moreDatasetsWanted: (state) => ({ ...state, datasetsShown: state.datasetsShown + MORE_DATASETS }),
  moreVersionsWanted: (state) => ({ ...state, versionsShown: state.versionsShown + MORE_VERSIONS }),
  rowsTurned: (state, firstRow) => ({ ...state, firstRow }),
};

/** The state after an event. The old one is left as it was. */
export function changed(state, event, detail) {
  if (event in DRAFT_EVENTS) return withDraft(state, DRAFT_EVENTS[event](state.draft, detail));
  return EVENTS[event](state, detail);
}
