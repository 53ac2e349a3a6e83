// Counts, times and settings in plain words.

import { merged, singleSettings } from "./settings.js";

export const ORDERS = { dmy: "Day first", mdy: "Month first", ymd: "Year first" };

export const quoted = (text) => `“${text}”`;

export function counted(count, noun) {
  return `${count.toLocaleString("en", { maximumFractionDigits: 9 })} ${noun}${count === 1 ? "" : "s"}`;
}

/** An instant in UTC, without the digits that say nothing. */
export function shortInstant(text) {
  return text.replace("T", " ").replace(/(:00)?\.0+Z$|Z$/, "");
}

/** `PT15M` is 15 minutes. */
export function durationInWords(duration) {
  const parts = duration.match(
    /^P(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)W)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?)?$/,
  );
  if (!parts) return duration;
  const [years, months, weeks, days, hours, minutes, seconds] = parts.slice(1).map((digits) => Number(digits ?? 0));
  const allMinutes = hours * 60 + minutes + Math.floor(seconds / 60);
  const amounts = {
    year: years,
    month: months,
    week: weeks,
    day: days,
    hour: Math.floor(allMinutes / 60),
    minute: allMinutes % 60,
    second: seconds % 60,
  };
  const words = Object.entries(amounts)
    .filter(([, amount]) => amount > 0)
    .map(([unit, amount]) => counted(amount, unit));
  return words.join(" ");
}

const listed = (value) => [value].flat().map(quoted).join(", ");

const PHRASES = {
  ambiguousTime: (rule) => `take the ${rule} of a repeated hour`,
  calendar: (name) => `read years in the ${name} calendar`,
  commentPrefix: (prefix) =>
    prefix === "none" ? "read comments as rows" : `skip lines that start with ${quoted(prefix)}`,
  csvQuote: (mark) => (mark === "none" ? "read quotation marks as text" : `take ${mark} as the quotation mark`),
  csvSeparator: (mark) => `split fields at ${quoted(mark)}`,
  dateOrder: (order) => `read dates ${ORDERS[order].toLowerCase()}`,
  decimalSeparator: (mark) => `read numbers with a decimal ${mark === "," ? "comma" : "point"}`,
  flatten: () => "take nested values apart",
  footerRows: (count) => (count === 0 ? "read the last rows as data" : `leave out ${counted(count, "row")} at the end`),
  groupKeys: (names) => `tell rows apart by ${listed(names)}`,
  header: (hasNames) => `read the first row as ${hasNames ? "names" : "data"}`,
  headerRows: (count) => `take names from ${counted(count, "row")}`,
  include: (patterns) => `read ${listed(patterns)}`,
  inputKind: (kind) => `read the file as ${kind}`,
  intervalEnding: (step) => `read times as the ends of ${durationInWords(step)}`,
  offsetColumn: (name) => `take offsets from ${quoted(name)}`,
  offsets: (rule) => `${rule} offsets`,
  onError: (rule) => ({ fail: "refuse bad rows", null: "keep bad rows", skip: "leave bad rows out" })[rule],
  period: (step) => `make each period ${durationInWords(step)}`,
  periodColumn: (name) => `take periods from ${quoted(name)}`,
  records: (place) => `read the list ${quoted(place)}`,
  sheet: (name) => `read sheet ${quoted(name)}`,
  skipLines: (count) => `start at line ${count + 1}`,
  table: (name) => `read table ${typeof name === "number" ? name : quoted(name)}`,
  tidy: () => "tidy the table",
  timeColumn: (name) => `take times of day from ${quoted(name)}`,
  timeUnit: (unit) => `keep ${{ ms: "milli", us: "micro", ns: "nano" }[unit]}seconds`,
  timeZoneColumns: (names) => `take zones from ${listed(names)}`,
  timeZoneName: (zone) => `read times in ${zone}`,
  timestampColumn: (names) => `read ${listed(names)} as timestamps`,
  timestampParts: (names) => `join ${listed(names)} into a timestamp`,
  trim: () => "trim spaces",
  type: (type) => `store values as ${type === "string" ? "text" : type}`,
  unitRows: (count) => (count === 0 ? "read the row of units as data" : `take units from ${counted(count, "row")}`),
  unpivot: () => "turn dated columns into rows",
};

/** A setting that has no phrase still gets words. */
function phrase({ key, value }) {
  const name = key.replace(/[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`);
  if (Object.hasOwn(PHRASES, key)) return PHRASES[key](value);
  if (typeof value === "boolean") return `turn ${name} ${value ? "on" : "off"}`;
  const values = typeof value === "object" ? Object.values(value) : [value];
  return values.length === 0 ? `clear ${name}` : `set ${name} to ${listed(values)}`;
}

export function settingsInWords(settings) {
  const all = singleSettings(settings);
  const scope = (part) => [...new Set(all.map((setting) => setting[part]))].filter((name) => name !== undefined);
  const places = [
    ...scope("column").map((name) => ` for ${quoted(name)}`),
    ...scope("file").map((name) => ` in ${quoted(name)}`),
  ];
  const text = all.map(phrase).join(" and ") + places.join("");
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** Between two remedies of a message, these say that both are needed. */
const JOINS = [" ", " and ", " with "];

/** A message with its settings in words, and the settings that each of its buttons would apply. */
export function advice(message, remedies) {
  const groups = [];
  for (const { label, settings } of remedies) {
    const last = groups.at(-1);
    const join = last && JOINS.find((join) => message.includes(last.label + join + label));
    if (join)
      groups[groups.length - 1] = { label: last.label + join + label, settings: merged(last.settings, settings) };
    else if (!groups.some((group) => group.label === label)) groups.push({ label, settings });
  }
  let text = message;
  for (const { label, settings } of groups) {
    const words = `[${settingsInWords(settings)}]`;
    text = text.replaceAll(`pass ${label}`, () => `choose ${words}`).replaceAll(label, () => words);
  }
  return { text, offers: groups.map(({ settings }) => settings) };
}
