// The page's flow: choose files, check what was detected, upload, and list what is stored.

import { call, download, form, session } from "./api.js";
import { Choices, merged } from "./choices.js";
import { checkbox, counted, element, table } from "./dom.js";
import { badCount, findings } from "./findings.js";

const PAGE = 50;
const ORDERS = { dmy: "Day first", mdy: "Month first", ymd: "Year first" };
const FORMATS = { parquet: "Parquet", csv: "CSV", jsonl: "JSON Lines", arrow: "Arrow" };
const byId = (id) => document.getElementById(id);

let files = [];
let datasets = [];
/** The answers given to ambiguities, by column. */
let orders = new Map();
let detection = new AbortController();
let lastRead = "";

let choices = new Choices();
let groupKeys = new Set();

const target = () => datasets.find(({ id }) => id === byId("target").value);

/** An update is read as its dataset's first upload was, so it takes no tidying or keys of its own. */
function settings() {
  const dataset = target();
  const fields = {
    timeZoneName: byId("zone").value.trim() || undefined,
    groupKeys: dataset || groupKeys.size === 0 ? undefined : [...groupKeys],
    dateOrder: byId("order").value || undefined,
    sheet: byId("sheet").value || undefined,
    columns: Object.fromEntries([...orders].map(([name, dateOrder]) => [name, { dateOrder }])),
  };
  return merged(choices.settings(byId("tidy").checked && !dataset), fields);
}

function remedyButton(remedy) {
  const onclick = () => {
    choices.remedies.push(remedy);
    detect();
  };
  return element("button", { type: "button", className: "remedy", onclick }, `Use ${remedy.label}`);
}

function showChoices({ report, sheets }) {
  const toggle = (set, item, isIn) => {
    set[isIn ? "add" : "delete"](item);
    detect();
  };
  const change = ({ description }) =>
    checkbox(description, !choices.turnedOff.has(description), (isOn) => toggle(choices.turnedOff, description, !isOn));
  const undo = (remedy) =>
    checkbox(remedy.label, true, () => {
      choices.remedies = choices.remedies.filter((other) => other !== remedy);
      detect();
    });
  const isKey = ({ format, type }) => !format && /Utf8|Int/.test(type);
  const key = ({ name }) => checkbox(name, groupKeys.has(name), (isOn) => toggle(groupKeys, name, isOn));
  const lists = {
    changes: [...(byId("tidy").checked && !target() ? choices.changes.map(change) : []), ...choices.remedies.map(undo)],
    keys: target() ? [] : report.columns.filter(isKey).map(key),
  };
  for (const [id, boxes] of Object.entries(lists)) {
    byId(id).replaceChildren(byId(id).firstElementChild, ...boxes);
    byId(id).hidden = boxes.length === 0;
  }
  const chosen = byId("sheet").value;
  const options = sheets.map((value) => element("option", { value, selected: value === chosen }, value));
  byId("sheet").replaceChildren(element("option", { value: "" }, "Detect"), ...options);
  byId("sheet-field").hidden = sheets.length < 2;
}

/** Says what an update would do, before it is made. */
async function tryUpdate(signal) {
  byId("effect").replaceChildren();
  if (!target()) return;
  const configuration = { ...settings(), onError: "null", updateMode: byId("mode").value };
  const path = `datasets/${encodeURIComponent(target().id)}/csv?dryRun=true`;
  const answer = await send("PATCH", path, configuration, "Comparing", signal);
  if (!answer || signal.aborted) return;
  const effect = `This would add ${counted(answer.rowsAdded, "row")} and replace ${counted(answer.rowsReplaced, "row")}.`;
  byId("effect").replaceChildren(...[effect, ...answer.report.warnings].map((text) => element("p", {}, text)));
}

function showProblem(error) {
  if (error.aborted) return;
  byId("status").textContent = "";
  if (error.status === 401) {
    byId("sign-in").hidden = false;
    byId("token").focus();
    return;
  }
  const choose = (dateOrder) => async () => {
    orders.set(error.column, dateOrder);
    if (await detect()) byId("check").focus();
  };
  const buttons = (error.choices ?? []).map(({ dateOrder, meaning }) =>
    element("button", { className: "primary", onclick: choose(dateOrder) }, `${ORDERS[dateOrder]}: ${meaning}`),
  );
  // With buttons to press, the advice about flags is beside the point.
  const message = buttons.length > 0 ? error.message.replace(/\n {2}help: .*$/, "") : error.message;
  const remedies = buttons.length > 0 ? [] : (error.remedies ?? []).filter(({ settings }) => !settings.onError).map(remedyButton);
  byId("problem").replaceChildren(element("p", {}, message), element("div", { className: "fields" }, buttons, remedies));
  byId("problem").hidden = false;
  buttons[0]?.focus();
}

async function send(method, path, configuration, doing, signal) {
  const progress = byId("progress");
  // Once all is sent, the bar has no value: the service is at work.
  const onProgress = (share) => (share < 1 ? (progress.value = share) : progress.removeAttribute("value"));
  Object.assign(progress, { hidden: false, value: 0 });
  byId("problem").hidden = true;
  byId("status").textContent = `${doing} ${counted(files.length, "file")}…`;
  try {
    return await call(method, path, { body: form(files, configuration), onProgress, signal });
  } catch (error) {
    showProblem(error);
    return null;
  } finally {
    if (!signal?.aborted) progress.hidden = true;
  }
}

async function detect() {
  if (files.length === 0) return false;
  detection.abort();
  detection = new AbortController();
  const { signal } = detection;
  lastRead = JSON.stringify(settings());
  byId("upload").disabled = true;
  const configuration = merged(target()?.settings ?? {}, settings(), { onError: "null" });
  const answer = await send("POST", "detect", configuration, "Reading", signal);
  if (signal.aborted) return false;
  byId("review").hidden = byId("store").hidden = !answer;
  if (!answer) return false;
  choices.note(answer.report);
  showChoices(answer);
  byId("findings").replaceChildren(...findings(answer, remedyButton));
  await tryUpdate(signal);
  if (signal.aborted) return false;
  byId("on-error-field").hidden = badCount(answer.report) === 0;
  byId("upload").disabled = !answer.report.columns.some((column) => column.format);
  const names = files.length === 1 ? files[0].name : counted(files.length, "file");
  byId("status").textContent = `Read ${counted(answer.report.rows, "row")} from ${names}. Nothing is stored yet.`;
  return true;
}

function choose(chosen) {
  [files, orders, choices, groupKeys] = [[...chosen], new Map(), new Choices(), new Set()];
  byId("sheet").value = "";
  byId("sheet-field").hidden = true;
  byId("name").value = files[0]?.name.replace(/(\.\w+)+$/, "") ?? "";
  byId("on-error").value = "fail";
  byId("review").hidden = byId("store").hidden = true;
  detect();
}

async function upload(event) {
  event.preventDefault();
  const [target, configuration] = [byId("target").value, { ...settings(), onError: byId("on-error").value }];
  byId("upload").disabled = true;
  const answer = target
    ? await send("PATCH", `datasets/${encodeURIComponent(target)}/csv`, { ...configuration, updateMode: byId("mode").value }, "Uploading")
    : await send("POST", "datasets/csv", { ...configuration, name: byId("name").value || undefined }, "Uploading");
  byId("upload").disabled = false;
  if (!answer) return byId("problem").scrollIntoView({ block: "center" });
  byId("files").value = "";
  choose([]);
  await list(0);
  byId("status").textContent = `Stored ${counted(answer.report.rows, "row")} as version ${answer.version.id}.`;
  byId("stored").focus();
}

async function list(offset) {
  const page = await call("GET", `datasets?offset=${offset}&limit=${PAGE}`).catch(showProblem);
  if (!page) return;
  datasets = [...datasets.slice(0, offset), ...page];
  const button = (dataset) => ([format, label]) => {
    const onclick = () => download(dataset, format).catch(showProblem);
    return element("button", { onclick, ariaLabel: `Download ${dataset.name} as ${label}` }, label);
  };
  const remove = ({ id, name }) => {
    const onclick = async () => {
      if (!confirm(`Delete ${name} and all its versions?`)) return;
      await call("DELETE", `datasets/${encodeURIComponent(id)}`).then(() => list(0), showProblem);
    };
    return element("button", { onclick, className: "danger", ariaLabel: `Delete ${name}` }, "Delete");
  };
  const rows = datasets.map((dataset) => {
    const { id, numberOfObservations, firstTimestamp, lastTimestamp } = dataset.latestVersion;
    const range = firstTimestamp ? `${firstTimestamp.slice(0, 10)} to ${lastTimestamp.slice(0, 10)}` : "";
    return [dataset.name, `version ${id}`, counted(numberOfObservations, "row"), range, [...Object.entries(FORMATS).map(button(dataset)), remove(dataset)]];
  });
  const headings = ["Name", "Latest", "Size", "Days (UTC)", "Download"];
  byId("datasets").replaceChildren(rows.length > 0 ? table(headings, rows) : element("p", { className: "soft" }, "None yet."));
  byId("more").hidden = page.length < PAGE;
  const updates = datasets.map(({ id, name }) => element("option", { value: id }, `An update of ${name}`));
  byId("target").replaceChildren(element("option", { value: "" }, "A new dataset"), ...updates);
  [byId("name-field").hidden, byId("mode-field").hidden] = [false, true];
}

byId("files").onchange = (event) => choose(event.target.files);
// Leaving the field for the Upload button must not start a second reading of what is already shown.
byId("zone").onchange = () => JSON.stringify(settings()) !== lastRead && detect();
byId("order").onchange = () => {
  orders.clear();
  detect();
};
byId("target").onchange = (event) => {
  byId("name-field").hidden = event.target.value !== "";
  byId("mode-field").hidden = event.target.value === "";
  detect();
};
byId("tidy").onchange = byId("mode").onchange = detect;
byId("sheet").onchange = () => {
  [choices, groupKeys] = [new Choices(), new Set()];
  detect();
};
byId("store").onsubmit = upload;
byId("more").onclick = () => list(datasets.length);
byId("sign-in").onsubmit = async (event) => {
  event.preventDefault();
  session.token = byId("token").value.trim();
  byId("sign-in").hidden = true;
  await list(0);
  if (byId("sign-in").hidden) detect();
  else byId("status").textContent = "That is not the token.";
};

// A file dropped beside the box must not make the browser leave the page.
document.ondragover = (event) => {
  event.preventDefault();
  byId("drop").classList.add("over");
};
document.ondragleave = () => byId("drop").classList.remove("over");
document.ondrop = (event) => {
  event.preventDefault();
  byId("drop").classList.remove("over");
  byId("files").files = event.dataTransfer.files;
  choose(event.dataTransfer.files);
};

call("GET", "zones").then((zones) => byId("zones").append(...zones.map((value) => element("option", { value }))), showProblem);
list(0);
