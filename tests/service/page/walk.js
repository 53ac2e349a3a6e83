// Sends the page's state random events and late answers, and checks what must hold after each. It needs no document.

const { INITIAL_STATE, changed } = await import("/state.js");
const { pending, readyUpload } = await import("/requests.js");

let seed = arguments[0];
const random = (below) => (seed = (seed * 48271) % 2147483647) % below;
const any = (...items) => items[random(items.length)];
const frozen = (value) => {
  if (typeof value === "object" && value && !Object.isFrozen(value))
    Object.values(Object.freeze(value)).forEach(frozen);
  return value;
};
const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);
const dataset = () => ({ id: any("a", "b"), name: "name" });

const USER_EVENTS = {
  filesChosen: () => [{ name: `${random(1000)}.csv` }],
  zoneSet: () => any("", "Asia/Tokyo"),
  orderSet: () => any("", "dmy"),
  tidySet: () => any(true, false),
  tablePicked: () => ({ sheet: any("one", "two") }),
  answerGiven: () => any({ columns: { day: { dateOrder: "mdy" } } }, { onError: "skip" }, { groupKeys: ["site"] }),
  answerUndone: () => 0,
  changeToggled: () => ({ description: "joined", isOn: any(true, false) }),
  keyToggled: () => ({ name: "site", isOn: any(true, false) }),
  targetSet: () => any(null, dataset()),
  modeSet: () => any("upsert", "replace"),
  onErrorSet: () => any("fail", "null"),
  removalConfirmed: () => ({ dataset: dataset(), version: null }),
  moreDatasetsWanted: () => null,
  navigated: () => ({ dataset: any(null, "a"), version: null }),
  tokenGiven: () => "token",
  retried: () => null,
};

function answerTo({ name, key }) {
  const report = {
    rows: 2,
    rowsSkipped: any(0, 1),
    badValueExamples: [],
    columns: [{ name: "day", format: "yyyy-mm-dd" }],
    changes: [{ description: "joined", settings: { columns: { day: { timeColumn: "time" } } } }],
  };
  const tables = [{ read: true, settings: { sheet: "one" } }];
  const answer = { report, tables, baseVersion: "1", id: "a", version: { id: "2" }, latestVersion: { id: "1" } };
  return random(8) > 0 ? { name, key, answer } : { name, key, error: { status: any(401, 409, 422, undefined) } };
}

/** What was asked, and not yet answered. It includes requests that the state no longer wants. */
const unanswered = [];
/** The requests that the service has accepted, by their files and settings. */
const accepted = { reading: new Set(), forecast: new Set() };
const contentOf = ({ files, configuration }, ...ignored) =>
  JSON.stringify([files, Object.entries(configuration).filter(([key]) => !ignored.includes(key))]);
const seen = { uploads: 0, updates: 0, lateAnswers: 0, frozenChoices: 0 };

function nextEvent() {
  if (unanswered.length > 0 && random(3) > 0) {
    const [asked] = unanswered.splice(random(unanswered.length), 1);
    const detail = answerTo(asked);
    if (detail.answer) accepted[asked.name]?.add(contentOf(asked, ...(asked.name === "reading" ? ["onError"] : [])));
    return ["answered", detail];
  }
  const event = any("uploadPressed", any(...Object.keys(USER_EVENTS)), any(...Object.keys(USER_EVENTS)));
  return [event, USER_EVENTS[event]?.()];
}

function check(before, event, detail, after) {
  const must = (holds, what) => {
    if (!holds) throw new Error(`after ${event} ${JSON.stringify(detail)}: ${what}`);
  };
  const upload = after.commands.upload;
  if (event === "answered" && pending(before)[detail.name]?.key !== detail.key) {
    seen.lateAnswers += 1;
    must(after === before, "a late answer changes nothing");
  }
  if (before.commands.upload && event !== "answered") {
    seen.frozenChoices += 1;
    must(after.draft === before.draft && upload === before.commands.upload, "an upload freezes the draft");
  }
  must(!upload || !readyUpload(after), "there is one upload at a time");
  if (upload && !before.commands.upload) {
    seen.uploads += 1;
    seen.updates += upload.method === "PATCH";
    must(event === "uploadPressed", "only the button stores");
    must(accepted.reading.has(contentOf(upload, "onError", "updateMode", "name")), "what is stored has been shown");
    must(upload.method === "POST" || accepted.forecast.has(contentOf(upload)), "an update has been forecast");
  }
  const isNewDraft = after.draft.serial !== before.draft.serial;
  must(isNewDraft || event === "targetSet" || after.draft.target?.id === before.draft.target?.id, "the target stays");
  if (isNewDraft && before.draft.files.length > 0) {
    const choices = ({ serial, files, name, ...rest }) => rest;
    must(same(choices(after.draft), choices(INITIAL_STATE.draft)), "no choice outlives its file");
  }
}

let state = frozen(INITIAL_STATE);
for (let step = 0; step < 20_000; step++) {
  const [event, detail] = nextEvent();
  const next = frozen(changed(state, event, detail));
  check(state, event, detail, next);
  state = next;
  for (const [name, asked] of Object.entries(pending(state))) {
    if (!unanswered.some((other) => other.name === name && other.key === asked.key))
      unanswered.push({ ...asked, name });
  }
}
return seen;
