// The draft: the chosen files, and every choice about them. It is made anew for other files, so no choice outlives them.

import { merged, overlap, singleSettings, tableId } from "./settings.js";

/** What the user has said of one table. Another table has other columns, so it has choices of its own. */
const NO_CHOICES = {
  /** Settings from buttons. */
  answers: [],
  /** Every change that tidy makes, and the descriptions of those that are turned off. */
  changes: [],
  turnedOff: [],
  groupKeys: [],
};

export const EMPTY_DRAFT = {
  /** Tells this draft's requests from those of an earlier one. */
  serial: 0,
  /** Rises when the same request may have another answer, as the target has changed. */
  attempt: 0,
  files: [],
  zone: "",
  /** What the field shows. It becomes `zone` when the user leaves it. */
  typedZone: "",
  order: "",
  tidy: true,
  /** The first file's tables, the settings of the one that is read unasked, and those of the user's pick. */
  tables: [],
  usualTable: null,
  table: null,
  /** By `tableId`. */
  choices: {},
  /** The dataset to update, or null for a new one. */
  target: null,
  name: "",
  mode: "upsert",
  onError: "fail",
};

export function choicesOf(draft) {
  return draft.choices[tableId(draft.table)] ?? NO_CHOICES;
}

function withChoices(draft, change) {
  return { ...draft, choices: { ...draft.choices, [tableId(draft.table)]: { ...choicesOf(draft), ...change } } };
}

export function emptied(draft) {
  return { ...EMPTY_DRAFT, serial: draft.serial + 1 };
}

/** What was chosen while there was no file is meant for the first one. */
export function withFiles(draft, files) {
  const start = draft.files.length === 0 ? draft : EMPTY_DRAFT;
  return { ...start, serial: draft.serial + 1, files, name: files[0].name.replace(/(?<=.)(\.[a-z]\w*)+$/i, "") };
}

export function hasChoices(draft) {
  const isSet = (field) => draft[field] !== EMPTY_DRAFT[field];
  const hasSome = ({ answers, turnedOff, groupKeys }) => answers.length + turnedOff.length + groupKeys.length > 0;
  return (
    ["zone", "order", "tidy", "table", "target", "onError"].some(isSet) || Object.values(draft.choices).some(hasSome)
  );
}

/** Keeps what a reading tells of the files. An error may list their tables too. */
export function withReading(draft, { tables = [], report }) {
  const next = { ...draft };
  if (tables.length > 0) next.tables = tables;
  if (!draft.table) next.usualTable = tables.find(({ read }) => read)?.settings ?? draft.usualTable;
  const listsAllChanges = report && draft.tidy && !draft.target && choicesOf(draft).turnedOff.length === 0;
  return listsAllChanges ? withChoices(next, { changes: report.changes }) : next;
}

function toggled(list, item, isIn) {
  return [...list.filter((other) => other !== item), ...(isIn ? [item] : [])];
}

/** A setting that has a control goes there, so that no setting is in two places. */
function withAnswer(draft, settings) {
  const [key, ...otherKeys] = Object.keys(settings);
  const value = settings[key];
  if ([key, ...otherKeys].every((name) => ["sheet", "table", "records"].includes(name)))
    return DRAFT_EVENTS.tablePicked(draft, settings);
  if (otherKeys.length === 0) {
    if (key === "timeZoneName") return DRAFT_EVENTS.zoneSet(draft, value);
    if (key === "dateOrder") return DRAFT_EVENTS.orderSet(draft, value);
    if (key === "onError") return DRAFT_EVENTS.onErrorSet(draft, value);
    if (key === "groupKeys" && !draft.target) return withChoices(draft, { groupKeys: value });
    if (key === "tidy" && !draft.target) return withChoices({ ...draft, tidy: value }, { turnedOff: [] });
  }
  const others = choicesOf(draft).answers.filter((answer) => !overlap(answer, settings));
  return withChoices(draft, { answers: [...others, settings] });
}

/** What each of the user's choices does to the draft. */
export const DRAFT_EVENTS = {
  zoneTyped: (draft, typedZone) => ({ ...draft, typedZone }),
  zoneSet: (draft, zone) => ({ ...draft, zone: zone.trim(), typedZone: zone.trim() }),
  orderSet(draft, order) {
    const isOrder = (answer) => singleSettings(answer).every(({ key }) => key === "dateOrder");
    return withChoices({ ...draft, order }, { answers: choicesOf(draft).answers.filter((answer) => !isOrder(answer)) });
  },
  tidySet: (draft, tidy) => ({ ...draft, tidy }),
  tablePicked: (draft, table) => ({ ...draft, table: tableId(table) === tableId(draft.usualTable) ? null : table }),
  answerGiven: withAnswer,
  answerUndone: (draft, index) => withChoices(draft, { answers: choicesOf(draft).answers.toSpliced(index, 1) }),
  changeToggled: (draft, { description, isOn }) =>
    withChoices(draft, { turnedOff: toggled(choicesOf(draft).turnedOff, description, !isOn) }),
  keyToggled: (draft, { name, isOn }) =>
    withChoices(draft, { groupKeys: toggled(choicesOf(draft).groupKeys, name, isOn) }),
  // "Replace all" was meant for one dataset.
  targetSet: (draft, target) => ({ ...draft, target, mode: EMPTY_DRAFT.mode }),
  nameSet: (draft, name) => ({ ...draft, name }),
  modeSet: (draft, mode) => ({ ...draft, mode }),
  onErrorSet: (draft, onError) => ({ ...draft, onError }),
};

/** An update is read as its dataset's first upload was, so it takes no tidying or keys of its own. */
export function settingsOf(draft) {
  const { answers, changes, turnedOff, groupKeys } = choicesOf(draft);
  const fields = { timeZoneName: draft.zone || undefined, dateOrder: draft.order || undefined, ...draft.table };
  if (draft.target) return merged(...answers, fields);
  // Once one change is off, the others are asked for one by one.
  const isWhole = turnedOff.length === 0;
  const keptChanges =
    draft.tidy && !isWhole ? changes.filter(({ description }) => !turnedOff.includes(description)) : [];
  const shape = { tidy: draft.tidy && isWhole, groupKeys: groupKeys.length > 0 ? groupKeys : undefined };
  return merged(shape, ...keptChanges.map(({ settings }) => settings), ...answers, fields);
}
