// Rows over time, with a lane below for the series' gaps and one for its duplicates.

import { h } from "../dom.js";
import { counted, durationInWords, quoted, shortInstant } from "../words.js";

const UNITS = [
  [86_400_000, "day"],
  [3_600_000, "hour"],
  [60_000, "minute"],
  [1000, "second"],
];
/** As a share of the chart's width: one missing minute stays visible in a year. */
const NARROWEST_MARK = 0.008;

const LANES = {
  gap: { label: "Gaps", amount: (count) => `${counted(count, "step")} missing` },
  duplicate: { label: "Duplicates", amount: (count) => counted(count, "duplicate") },
};

export function chart({ fitted, flaws = [] }) {
  const { column, start, barMillis, counts } = fitted;
  const most = Math.max(...counts);
  const [unitMillis, unit] = UNITS.find(([millis]) => barMillis % millis === 0);
  const label = (bar) =>
    new Date(Date.parse(start) + bar * barMillis)
      .toISOString()
      .slice(0, unit === "day" ? 10 : 19)
      .replace("T", " ");
  const bars = counts.map((count, bar) => {
    // A lone row stays visible beside a million.
    const height = Math.max(4, (100 * count) / most);
    return (
      count > 0 &&
      h(
        "rect",
        { x: bar, y: 100 - height, width: 0.9, height },
        h("title", {}, `${label(bar)}: ${counted(count, "row")}`),
      )
    );
  });
  const empty = counts.filter((count) => count === 0).length;
  const description = `Rows over time for ${column}: ${counted(counts.length, "bar")}, ${empty} of them empty`;
  const captions = [
    label(0),
    `rows for each ${counted(barMillis / unitMillis, unit).replace(/^1 /, "")}`,
    label(counts.length - 1),
  ];
  return h(
    "figure",
    {},
    drawing("bars", counts.length, description, bars),
    Object.keys(LANES).map((kind) =>
      lane(
        kind,
        flaws.filter((flaw) => flaw.kind === kind),
        fitted,
      ),
    ),
    h(
      "figcaption",
      {},
      captions.map((text) => h("span", {}, text)),
    ),
  );
}

function drawing(className, width, description, shapes) {
  return h(
    "svg",
    {
      class: className,
      viewBox: `0 0 ${width} 100`,
      preserveAspectRatio: "none",
      role: "img",
      "aria-label": description,
    },
    shapes,
  );
}

function lane(kind, flaws, { start, barMillis, counts }) {
  if (flaws.length === 0) return false;
  const position = (instant) => (Date.parse(instant) - Date.parse(start)) / barMillis;
  const mark = ({ from, to, count }) => {
    // A mark lies under the bars of its flaws. A gap ends where the bar of its next row starts.
    const left = Math.floor(position(from));
    const right = Math.floor(position(to)) + (kind === "gap" ? -0.1 : 0.9);
    const width = Math.max(right - left, counts.length * NARROWEST_MARK);
    const title = h("title", {}, `${LANES[kind].amount(count)} from ${shortInstant(from)}`);
    return h("rect", { x: Math.min(left, counts.length - width), y: 0, width, height: 100 }, title);
  };
  return drawing(
    `lane ${kind}`,
    counts.length,
    `${LANES[kind].label} in ${counted(flaws.length, "place")}`,
    flaws.map(mark),
  );
}

function exampleInWords({ kind, group = {}, after, before, missing, at, rows }) {
  const names = Object.entries(group).map(([column, value]) => `, ${column} ${quoted(value ?? "")}`);
  const words = {
    gap: () => `${counted(missing, "step")} between ${shortInstant(after)} and ${shortInstant(before)}`,
    duplicate: () => `${counted(rows, "row")} at ${shortInstant(at)}`,
    outOfOrder: () => `${shortInstant(at)} follows ${shortInstant(after)}`,
  };
  return words[kind]() + names.join("");
}

/** The chart's legend. Each entry opens to its first examples. */
export function flawList({ step, gaps, missing, duplicates, outOfOrder, examples }) {
  const entry = (kind, count, words) => {
    const items = examples
      .filter((example) => example.kind === kind)
      .map((example) => h("li", {}, exampleInWords(example)));
    return (
      count > 0 &&
      h("details", { key: kind }, h("summary", {}, h("span", { class: `swatch ${kind}` }), words), h("ul", {}, items))
    );
  };
  return h(
    "div",
    { class: "flaws" },
    entry(
      "gap",
      gaps,
      step && `${counted(gaps, "gap")}: ${counted(missing, "step")} of ${durationInWords(step)} missing`,
    ),
    entry("duplicate", duplicates, `${counted(duplicates, "duplicate")}: rows whose timestamp another has`),
    entry("outOfOrder", outOfOrder, `${counted(outOfOrder, "row")} out of order`),
    gaps + duplicates + outOfOrder === 0 &&
      h("p", { class: "soft" }, step ? "No gaps and no duplicates." : "No regular step, and no duplicates."),
  );
}
